//! Made-up code in the languages that docs most often show. Names, numbers and the order of lines
//! are random, so that nobody gains by remembering a block or a line.

use fastrand::Rng;

const LINES_PER_BLOCK: usize = 12;
const SYLLABLES: [&str; 12] = [
    "ba", "ker", "lo", "mun", "ti", "sar", "pe", "dov", "ri", "nal", "su", "gen",
];

/// In its lines, `@` stands for a name and `^` for a number.
struct Language {
    name: &'static str,
    first_line: &'static str,
    lines: [&'static str; 5],
    last_line: &'static str,
}

const LANGUAGES: [Language; 8] = [
    Language {
        name: "rust",
        first_line: "fn @(@: &str) -> Result<usize> {",
        lines: [
            "    let @ = @(\"@\", ^)?; // the @ of @",
            "    @.push(@.len() + ^);",
            "    if @ > ^ { return Ok(@); }",
            "    for @ in 0..^ { println!(\"{@}\"); }",
            "    let mut @: Vec<u8> = Vec::new();",
        ],
        last_line: "}",
    },
    Language {
        name: "python",
        first_line: "def @(@, @=^):",
        lines: [
            "    @ = @(\"@\", ^)  # the @ of @",
            "    @.append(len(@) + ^)",
            "    @ = [@ for @ in range(^)]",
            "    print(f\"@ {@}\")",
            "    assert @ is not None",
        ],
        last_line: "    return @",
    },
    Language {
        name: "javascript",
        first_line: "export async function @(@) {",
        lines: [
            "  const @ = await @(\"@\", ^); // the @ of @",
            "  @.push(@.length + ^);",
            "  if (@ > ^) return @;",
            "  let @ = @.map((@) => @ * ^);",
            "  console.log(`@ ${@}`);",
        ],
        last_line: "}",
    },
    Language {
        name: "csharp",
        first_line: "public class @ { public int @(string @) {",
        lines: [
            "    var @ = @.Read(\"@\", ^); // the @ of @",
            "    @.Add(@.Count + ^);",
            "    if (@ > ^) return @;",
            "    var @ = new List<int>(^);",
            "    Console.WriteLine($\"@ {@}\");",
        ],
        last_line: "} }",
    },
    Language {
        name: "bash",
        first_line: "#!/bin/sh",
        lines: [
            "@ --@ \"$@\" -n ^ # the @ of @",
            "export @=^",
            "cat @.txt | grep '@' > @.log",
            "if [ -f @ ]; then echo \"@\"; fi",
            "cd @/@ && make @",
        ],
        last_line: "exit ^",
    },
    Language {
        name: "json",
        first_line: "{",
        lines: [
            "  \"@\": \"@ @\",",
            "  \"@\": ^,",
            "  \"@\": [^, ^, ^],",
            "  \"@\": { \"@\": true },",
            "  \"@\": null,",
        ],
        last_line: "  \"@\": ^ }",
    },
    Language {
        name: "yaml",
        first_line: "@:",
        lines: [
            "  @: @ @ # the @ of @",
            "  @: ^",
            "  @: [@, @, ^]",
            "  @: \"@/@\"",
            "  @: true",
        ],
        last_line: "@: @",
    },
    Language {
        name: "xml",
        first_line: "<project name=\"@\">",
        lines: [
            "  <item name=\"@\" version=\"^\" />",
            "  <!-- the @ of @ -->",
            "  <title>@ @</title>",
            "  <group id=\"@\"><size>^</size></group>",
            "  <path>@/@.txt</path>",
        ],
        last_line: "</project>",
    },
];

/// A fenced block, which names its language if it `is_highlighted`.
pub fn code_block(random: &mut Rng, is_highlighted: bool) -> String {
    let language = &LANGUAGES[random.usize(..LANGUAGES.len())];
    let mut lines = vec![language.first_line];
    while lines.len() < LINES_PER_BLOCK - 1 {
        lines.push(language.lines[random.usize(..language.lines.len())]);
    }
    lines.push(language.last_line);

    let mut code = String::new();
    for character in lines.join("\n").chars() {
        match character {
            '@' => code.extend([(); 3].map(|()| SYLLABLES[random.usize(..SYLLABLES.len())])),
            '^' => code += &random.u32(..1000).to_string(),
            other => code.push(other),
        }
    }
    let name = if is_highlighted { language.name } else { "" };
    format!("\n```{name}\n{code}\n```\n")
}

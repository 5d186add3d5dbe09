use super::pages::{articles, assert_pages, assert_warnings, project_of};
use crate::fixture::*;

#[test]
fn media_mathml_and_harmless_attributes_are_kept() {
    let kept = [
        "<p><video controls=\"\" poster=\"m/a.png\" src=\"m/a.mp4\">\
         <track kind=\"captions\" src=\"m/a.vtt\">No player</video></p>",
        "<p><audio controls=\"\"><source type=\"audio/mpeg\" src=\"m/a.mp3\"></audio></p>",
        "<p><picture><source media=\"(width: 9px)\" srcset=\"m/a.webp\">\
         <img srcset=\"m/a.png 1x, m/a%20b.png 2x\" src=\"m/a.png\"></picture></p>",
        "<p><a download=\"b.zip\" href=\"m/a.zip\">Get</a></p>",
        "<div aria-label=\"A\" hidden=\"\" role=\"note\">a</div>",
        "<p><math display=\"block\"><mfrac><mi>a</mi><mn>2</mn></mfrac></math></p>",
    ];
    assert_pages(&kept.map(|html| (html, html)));
}

#[test]
fn linked_media_are_published_and_missing_ones_are_warnings() {
    let page = "<video src=m/a.mp4 poster=m/a.png></video><img srcset='m/a.webp 2x'>";
    let outputs = project_of([page]).built().outputs();
    for file in ["m/a.mp4", "m/a.png", "m/a.webp"] {
        assert!(outputs.contains_key(file), "{file}");
    }
    assert_warnings(
        "broken-image",
        &[
            ("<video controls>\n<source src=no.mp4>\n</video>", 2),
            ("<img srcset='m/a.png 1x, no.png 2x'>", 1),
            ("<video poster=no.png></video>", 1),
        ],
    );
}

#[test]
fn an_image_or_video_directive_plays_a_local_file() {
    let html = articles(&[
        "![Rain](m/a.mp4)",
        "> [!VIDEO m/a.mp4]",
        ":::video source=\"m/a.mp4\":::",
        "![](m/A.MP3)",
    ]);
    for video in &html[..3] {
        assert_says(video, &["<video controls", "src=\"m/a.mp4\""]);
    }
    assert_says(&html[3], &["<audio controls", "src=\"m/a.mp3\""]);
}

#[test]
fn each_element_that_is_left_out_is_a_warning_on_its_line() {
    let project = assert_warnings(
        "removed-html",
        &[
            ("a\n\n<script>\nsecret()\n</script>", 3),
            ("<STYLE>secret {}</STYLE>", 1),
            ("<div>\n\n<p>\n<svg><text>secret</text></svg></p></div>", 4),
            ("a\nb <svg width=1><path d=secret /></svg>", 2),
            ("<iframe src=\"https://secret.example/\"></iframe>", 1),
            ("<object data=secret.pdf></object>", 1),
            ("a\n\n<video src=m/a.mp4>\n\nb", 3),
            ("a\n\n<!-- never closed\n\nsecret", 3),
        ],
    );
    assert_eq!(project.outputs_holding("secret"), [".report.json"]);
    assert_warnings(
        "removed-attribute",
        &[
            ("<div>\n<b style=\"color: red\">a</b></div>", 2),
            ("<video onerror=x></video>", 1),
            ("<math href=\"javascript:x\"></math>", 1),
        ],
    );
}

#[test]
fn a_tag_that_is_a_word_of_a_sentence_is_shown() {
    assert_pages(&[(
        "Copy <source> to <Your Path> in a <script> tag.",
        "<p>Copy &lt;source&gt; to &lt;Your Path&gt; in a &lt;script&gt; tag.</p>",
    )]);
}

#[test]
fn only_https_frames_of_the_named_hosts_are_shown() {
    let frame = |url: &str| format!("<iframe src=\"{url}\" srcdoc=x onload=x>x</iframe>");
    for html in articles(&[
        &frame("https://PLAYER.example/1"),
        &frame("//player.example:443/1"),
        "> [!VIDEO https://player.example/1]",
    ]) {
        let start = "<iframe src=\"https://player.example/1\"";
        assert_says(&html, &[start, " sandbox=", "></iframe>"]);
        assert!(!html.contains("srcdoc") && !html.contains("onload"));
    }

    let refused = [
        "http://player.example/",
        "https://player.example.other.example/",
        "https://player.example@other.example/",
        "https://other.example\\@player.example/",
        "https://player.example:8443/",
        "javascript://player.example/%0ax",
        "m/a.png",
    ]
    .map(frame);
    let project = assert_warnings("removed-html", &refused.each_ref().map(|html| (&**html, 1)));
    assert_eq!(project.outputs_holding("<iframe src"), [""; 0]);
}

#[test]
fn a_change_of_the_frame_hosts_reaches_pages_that_were_built_before() {
    let project = project_of(["<iframe src=https://player.example/></iframe>"]).built();
    project.write("docfx.yml", "");
    assert_eq!(project.faults(), ["p0.md:1 removed-html"]);
    project.write("docfx.yml", "name: A\nframeHosts: '*.example'");
    assert_eq!(project.faults(), ["!docfx.yml:2 invalid-config"]);
}

#[test]
fn no_part_of_a_drawing_turns_up_as_text() {
    let drawings = [
        "<svg>\n<g>\n\n<text>secret</text>\n</g>\n</svg>\n\nafter",
        "<SVG\r\n  width=1>\r\n\r\n    <text>secret</text>\r\n</SVG>\r\n\r\nafter",
        "a <svg><svg/><svg></svg><text>secret</text></svg> after",
        "<div><svg>\n<svg>\n</svg>\n\n<text>secret</text></svg>after</div>",
        "> <svg>\n>\n> <text>secret</text>\n> </svg>\n> after",
    ];
    let project = assert_warnings("removed-html", &drawings.map(|source| (source, 1)));
    assert_eq!(project.outputs_holding("secret"), [""; 0]);
    for number in 0..drawings.len() {
        let html = project.article(&format!("p{number}.html"));
        assert!(html.contains("after") && !html.contains("&lt;"), "{html}");
    }
    for html in articles(&[
        "```\n<svg>\n\nkept\n</svg>\n```",
        "An <svg> is kept.\n\n".repeat(200).as_str(),
    ]) {
        assert_says(&html, &["&lt;svg&gt;", "kept"]);
    }
}

#[test]
fn the_choices_of_a_form_stay_as_words() {
    let form = "<select><optgroup label=x><option value=1>a</option><option>b</select> <option>";
    let project = assert_warnings("removed-html", &[(form, 1), ("<label for=a>A</label>", 1)]);
    assert_eq!(project.article("p0.html"), "<p>  a b &lt;option&gt;</p>");
    assert_eq!(project.article("p1.html"), "<p>A</p>");
    assert_pages(&[("<code><label></code>", "<p><code>&lt;label&gt;</code></p>")]);
}

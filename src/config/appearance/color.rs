//! A colour, as people write one.

use cssparser::color::{parse_hash_color, parse_named_color};

/// The hues that Material for MkDocs has names for. Some are CSS's names too, for other colours.
const MATERIAL_NAMES: [(&str, &str); 19] = [
    ("red", "#f44336"),
    ("pink", "#e91e63"),
    ("purple", "#9c27b0"),
    ("deep-purple", "#673ab7"),
    ("indigo", "#3f51b5"),
    ("blue", "#2196f3"),
    ("light-blue", "#03a9f4"),
    ("cyan", "#00bcd4"),
    ("teal", "#009688"),
    ("green", "#4caf50"),
    ("light-green", "#8bc34a"),
    ("lime", "#cddc39"),
    ("yellow", "#ffeb3b"),
    ("amber", "#ffc107"),
    ("orange", "#ff9800"),
    ("deep-orange", "#ff5722"),
    ("brown", "#795548"),
    ("grey", "#9e9e9e"),
    ("blue-grey", "#607d8b"),
];

/// Red, green and blue in sRGB. Only these numbers reach a page, and never the text of the config.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Color(pub [u8; 3]);

impl Color {
    /// Reads `#36c`, `#3366cc`, `rgb(51, 102, 204)` or a name, in any letter case.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_ascii_lowercase();
        if let Ok((red, green, blue)) = parse_named_color(&text) {
            return Some(Self([red, green, blue]));
        }
        if let Some(arguments) = text.strip_prefix("rgb(") {
            return Self::of_channels(arguments.strip_suffix(')')?);
        }
        let digits = text.strip_prefix('#').unwrap_or(&text);
        match parse_hash_color(digits.as_bytes()) {
            Ok((red, green, blue, _opacity)) => Some(Self([red, green, blue])),
            Err(()) => Self::of_material_name(&text),
        }
    }

    pub(super) fn of_material_name(name: &str) -> Option<Self> {
        let name = name.trim().to_ascii_lowercase().replace(' ', "-");
        let (_, hex) = MATERIAL_NAMES.iter().find(|(known, _)| *known == name)?;
        Self::parse(hex)
    }

    fn of_channels(list: &str) -> Option<Self> {
        let numbers = list.split([',', ' ']).filter(|number| !number.is_empty());
        let channels: Option<Vec<u8>> = numbers.map(|number| number.parse::<u8>().ok()).collect();
        Some(Self(channels?.try_into().ok()?))
    }
}

impl std::fmt::Display for Color {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [red, green, blue] = self.0;
        write!(f, "#{red:02x}{green:02x}{blue:02x}")
    }
}

//! Makes any colour fit to be the theme's accent, which is the colour of links among much else.

use crate::config::Color;

/// WCAG's level AA, for text of ordinary size.
const MIN_CONTRAST: f64 = 4.5;
/// Of the backgrounds that a link can have, those nearest to its own colour: code in a tinted box.
const DARKEST_LIGHT_BACKGROUND: Color = Color([0xdc, 0xdf, 0xe2]);
const LIGHTEST_DARK_BACKGROUND: Color = Color([0x38, 0x3c, 0x42]);
const BLACK: Color = Color([0; 3]);
const WHITE: Color = Color([255; 3]);
/// In how many steps a colour is taken to another.
const STEPS: u32 = 100;

/// A CSS value with the shade of `color` for each scheme.
pub(super) fn css_value(color: Color) -> String {
    format!("light-dark({}, {})", for_light(color), for_dark(color))
}

fn for_light(color: Color) -> Color {
    let mut darker = shades_between(color, BLACK);
    let is_readable = |shade: &Color| contrast(DARKEST_LIGHT_BACKGROUND, *shade) >= MIN_CONTRAST;
    darker.find(is_readable).unwrap_or(BLACK)
}

/// White is mixed in last, since that takes the hue away.
fn for_dark(color: Color) -> Color {
    let vivid = at_full_brightness(color);
    let mut lighter = shades_between(color, vivid).chain(shades_between(vivid, WHITE));
    let is_readable = |shade: &Color| contrast(*shade, LIGHTEST_DARK_BACKGROUND) >= MIN_CONTRAST;
    lighter.find(is_readable).unwrap_or(WHITE)
}

fn at_full_brightness(Color(channels): Color) -> Color {
    let [red, green, blue] = channels;
    let brightest = u32::from(red.max(green).max(blue).max(1));
    Color(channels.map(|channel| (u32::from(channel) * 255 / brightest) as u8))
}

fn shades_between(Color(from): Color, Color(to): Color) -> impl Iterator<Item = Color> {
    (0..=STEPS).map(move |step| {
        Color(std::array::from_fn(|index| {
            let kept = u32::from(from[index]) * (STEPS - step);
            let added = u32::from(to[index]) * step;
            ((kept + added) / STEPS) as u8
        }))
    })
}

/// WCAG's contrast ratio. It is below 1 if the colours are the other way round.
fn contrast(lighter: Color, darker: Color) -> f64 {
    (luminance(lighter) + 0.05) / (luminance(darker) + 0.05)
}

/// WCAG's relative luminance.
fn luminance(Color(channels): Color) -> f64 {
    let [red, green, blue] = channels.map(|channel| {
        let share = f64::from(channel) / 255.0;
        if share <= 0.04045 {
            share / 12.92
        } else {
            ((share + 0.055) / 1.055).powf(2.4)
        }
    });
    0.2126 * red + 0.7152 * green + 0.0722 * blue
}

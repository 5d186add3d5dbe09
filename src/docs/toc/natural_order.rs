//! The order in which people expect names: `step-2` before `step-10`, whatever the letter case.

/// A stretch of a name. Numbers come before text.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Piece {
    /// Without leading zeros. Of two numbers, the one with fewer digits is the smaller.
    Number {
        length: usize,
        digits: String,
    },
    Text(String),
}

/// What to sort names by.
pub(super) fn natural_key(name: &str) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let mut rest = name;
    while !rest.is_empty() {
        let is_number = rest.starts_with(|c: char| c.is_ascii_digit());
        let end = rest.find(|c: char| c.is_ascii_digit() != is_number);
        let (piece, after) = rest.split_at(end.unwrap_or(rest.len()));
        if is_number {
            let digits = piece.trim_start_matches('0').to_owned();
            let length = digits.len();
            pieces.push(Piece::Number { length, digits });
        } else {
            pieces.push(Piece::Text(piece.to_lowercase().replace(['-', '_'], " ")));
        }
        rest = after;
    }
    pieces
}

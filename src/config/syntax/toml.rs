//! TOML, for `book.toml` and the file of `serve --config`.

use super::place::{Position, PositionTable, SourceFile};
use super::spaces::plain_outside_quotes;
use super::value::{Kind, Member, Value};
use crate::error::Result;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub(super) fn parse(text: &str, file: &SourceFile) -> Result<Value> {
    // Valid TOML is taken as it stands, since a string of several lines may hold any space.
    if let Ok(value) = parse_exactly(text, file) {
        return Ok(value);
    }
    let lines: Vec<String> = text.split('\n').map(plain_outside_quotes).collect();
    parse_exactly(&lines.join("\n"), file)
}

fn parse_exactly(text: &str, file: &SourceFile) -> Result<Value> {
    // A table's keys can lie all over the file, so the tree is not in the order of the text.
    let positions = PositionTable::new(text);
    match DeTable::parse(text) {
        Ok(table) => Ok(Value {
            position: Position::START,
            kind: convert_table(table.into_inner(), &positions),
        }),
        // The cause is not attached: its own rendering quotes the line, which may hold a secret.
        Err(cause) => {
            let offset = cause.span().map_or(0, |span| span.start);
            let reason = cause.message().trim();
            Err(file
                .place(positions.position_of(offset))
                .error(format!("{} is not valid TOML: {reason}", file.name))
                .with_hint(
                    "write key = \"value\" with straight quotes, and a path in 'single' ones",
                ))
        }
    }
}

fn convert_table(table: DeTable, positions: &PositionTable) -> Kind {
    let mut entries: Vec<_> = table.into_iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    let mut members = Vec::new();
    for (key, value) in entries {
        members.push(Member {
            key_position: positions.position_of(key.span().start),
            key: key.into_inner().to_string(),
            value: convert(value, positions),
        });
    }
    Kind::Map(members)
}

fn convert(value: Spanned<DeValue>, positions: &PositionTable) -> Value {
    let position = positions.position_of(value.span().start);
    let kind = match value.into_inner() {
        DeValue::String(text) => Kind::Text(text.to_string()),
        DeValue::Boolean(truth) => Kind::Boolean(truth),
        DeValue::Integer(number) => match i64::from_str_radix(number.as_str(), number.radix()) {
            Ok(decimal) => Kind::Number(decimal.to_string()),
            Err(_too_large) => Kind::Number(number.to_string()),
        },
        DeValue::Float(number) => Kind::Number(number.as_str().into()),
        // No key takes a date. Like a number, it is most likely text that lacks its quotes.
        DeValue::Datetime(date) => Kind::Number(date.to_string()),
        DeValue::Array(items) => {
            let items = items.into_iter();
            Kind::List(items.map(|item| convert(item, positions)).collect())
        }
        DeValue::Table(table) => convert_table(table, positions),
    };
    Value { position, kind }
}

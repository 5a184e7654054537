//! A data frame as Python hands it over, and as a run's folder keeps it. This version of the layout never changes.
//!
//! After the line `START` comes a line of JSON, the `Schema`, and then each column in turn, little-endian:
//! an f64 for each row, or an i32 that is a level's place, or negative for a missing value.

use serde::Deserialize;

use super::in_memory::Values;
use super::source::Source;
use crate::error::{Error, Result};

pub(super) const START: &[u8] = b"mrsvgd-gpu data frame 1\n";

#[derive(Deserialize)]
struct Schema {
    rows: usize,
    columns: Vec<Heading>,
}

#[derive(Deserialize)]
struct Heading {
    name: String,
    kind: Kind,
    levels: Vec<String>,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Kind {
    Numbers,
    Booleans,
    Text,
    Categories,
    Ordered,
    /// Lists and the like, which have no cells here.
    Unread,
}

pub(super) fn read(source: &Source) -> Result<Vec<(String, Option<Values>)>> {
    let damaged = || Error::Input(format!("{} is damaged", source.name()));
    columns(&source.bytes()[START.len()..]).ok_or_else(damaged)
}

fn columns(bytes: &[u8]) -> Option<Vec<(String, Option<Values>)>> {
    let (schema, mut rest) = bytes.split_at(memchr::memchr(b'\n', bytes)? + 1);
    let Schema { rows, columns } = serde_json::from_slice(schema).ok()?;
    let column = |Heading { name, kind, levels }| {
        let width = match kind {
            Kind::Unread => 0,
            Kind::Numbers => 8,
            _ => 4,
        };
        let cells = rest.split_off(..rows.checked_mul(width)?)?;
        let codes = cells.as_chunks().0.iter().map(|&code| u32::try_from(i32::from_le_bytes(code)).ok());
        let values = match kind {
            Kind::Unread => return Some((name, None)),
            Kind::Numbers => Values::Numbers(cells.as_chunks().0.iter().map(|&x| f64::from_le_bytes(x)).collect()),
            Kind::Booleans => Values::Booleans(codes.map(|code| Some(code? > 0)).collect()),
            Kind::Text => Values::Text(codes.map(|code| levels.get(code? as usize).cloned()).collect()),
            Kind::Categories | Kind::Ordered => {
                Values::Categories { levels, codes: codes.collect(), ordered: kind == Kind::Ordered }
            }
        };
        Some((name, Some(values)))
    };
    columns.into_iter().map(column).collect()
}

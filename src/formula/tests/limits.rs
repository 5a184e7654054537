//! The stated limits.

use super::*;
use crate::error::Error;
use crate::input::limits::{MAX_COLUMNS, MAX_FEATURE_INDEX, MAX_LEVELS, MAX_LINE_BYTES};

#[track_caller]
fn too_large(bytes: impl AsRef<[u8]>, flags: &str, part: &str) {
    let Err(Error::TooLarge(message)) = try_read(bytes, flags) else { panic!("not refused as too large") };
    mentions(&[message], &[part]);
}

#[test]
fn the_feature_index_is_limited() {
    assert_eq!(read(format!("1 {MAX_FEATURE_INDEX}:1\n0\n"), "").train.n_features(), 1);
    too_large(format!("1 {}:1\n0\n", MAX_FEATURE_INDEX + 1), "", "line 1");
    too_large("0 1:1\n1 99999999999999999999:1\n", "", "line 2");
}

#[test]
fn levels_are_limited_but_groups_are_not() {
    assert_eq!(read(table_of(0..MAX_LEVELS), "--categorical x").train.n_features(), MAX_LEVELS - 1);
    too_large(table_of(0..=MAX_LEVELS), "--categorical x", "levels");
    assert_eq!(read(table_of(0..=MAX_LEVELS), "--group x").train.n_groups(), MAX_LEVELS + 1);
    let ids = table_of((0..=MAX_LEVELS).map(|i| format!("id{i}")));
    assert_eq!(fit(&ids, "y ~ . + (1 | x)", "").train.n_groups(), MAX_LEVELS + 1);
    fails(&ids, "y ~ x", "", &["more levels than the limit"]);
}

#[test]
fn columns_and_line_length_are_limited() {
    too_large("1,".repeat(MAX_COLUMNS + 1), "", "columns");
    too_large(format!("{TRIAL}{}", "1".repeat(MAX_LINE_BYTES + 1)), "", "line 8");
}

#[test]
fn a_gzip_bomb_is_refused_before_it_is_unpacked() {
    // Gzip members may be joined. These are 8 GiB of one line, and so too much either way.
    let Err(Error::TooLarge(_)) = try_read(gzip(&[b'1'; 1 << 20]).repeat(8192), "") else { panic!("not refused") };
}

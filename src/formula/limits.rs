//! The stated limits on a formula and its design, which docs/formulas.md lists.

/// In characters.
pub(super) const MAX_LENGTH: usize = 20_000;
pub(super) const MAX_NESTING: usize = 32;
/// Of the fixed part of a formula. A fit by flags is limited by its file alone.
pub(super) const MAX_DESIGN_COLUMNS: usize = 100_000;
/// Variables handled while multiplying out the terms, which bounds that to about a second.
pub(super) const MAX_EXPANSION: usize = 10_000_000;
pub(super) const MAX_DEGREE: usize = 20;
/// The effects of one group in one term. Each row stores as many values.
pub(super) const MAX_GROUP_WIDTH: usize = 64;
pub(super) const MAX_RESPONSE_LEVELS: usize = 100;
/// Collinearity is looked for up to so many fixed columns, as its cost follows their cube.
pub(super) const MAX_RANK_COLUMNS: usize = 1_000;
/// Wide files are usual here, and the search must cost less than reading them.
pub(super) const MAX_RANK_COLUMNS_BY_FLAGS: usize = 200;

//! A user's model, written in WGSL.

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ShaderModel {
    /// The name that compile errors give to the source.
    pub file_name: String,
    pub source: String,
    pub dim: usize,
    /// The user's table of numbers, row by row. May be empty.
    pub data: Vec<f32>,
    pub data_columns: usize,
}

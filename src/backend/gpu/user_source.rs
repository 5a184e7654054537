//! Checks a user's WGSL, and wraps it in a shader. The user's text comes first, so its line numbers hold.

use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga::{ArraySize, Module, Scalar, Span, TypeInner};

use super::source::expand;
use super::user_arrays::with_arrays_in_variables;
use crate::error::{Error, Result};
use crate::model::ShaderModel;

const API: &str = include_str!("../../../shaders/shared/model_api.wgsl");
const SHADER: &str = include_str!("../../../shaders/user_model.wgsl");

/// A thread holds a whole point and its gradient; drivers compile much larger arrays badly or not at all.
pub(super) const MAX_DIM: usize = 1024;

/// The source of the shader that calls `gradient`, or else `log_density`.
pub(super) fn shader_source(model: &ShaderModel, gradient: bool) -> Result<String> {
    if model.dim > MAX_DIM {
        return Err(Error::TooLarge(format!("a WGSL model may have at most {MAX_DIM} dimensions, not {}", model.dim)));
    }
    let text = UserText { file_name: &model.file_name, source: model.source.trim_start_matches('\u{feff}') };
    let mut prefix = String::from("own_");
    while text.source.contains(&prefix) {
        prefix.insert(0, 'x');
    }
    // Abstract integers, so that they compare with both i32 and u32.
    let (dim, columns, rows) = (model.dim, model.data_columns, model.data.len() / model.data_columns.max(1));
    let constants = format!("const DIM = {dim};\nconst DATA_ROWS = {rows};\nconst DATA_COLUMNS = {columns};\n");
    let library = format!("{}\n{constants}{}", text.source, API.replace("own_", &prefix));
    let module = text.compile(&library)?;
    text.check_interface(&module, dim)?;
    let entry = expand(SHADER, &[("GRADIENT", gradient.into())]).replace("own_", &prefix);
    text.compile(&format!("{library}{entry}"))?;
    Ok(with_arrays_in_variables(&library, &module, &prefix) + &entry)
}

struct UserText<'a> {
    file_name: &'a str,
    source: &'a str,
}

impl UserText<'_> {
    fn compile(&self, whole: &str) -> Result<Module> {
        let module = naga::front::wgsl::parse_str(whole).map_err(|error| {
            let mut message = error.message().to_owned();
            let own = error.labels().find(|(span, _)| self.holds(*span));
            if let Some((_, label)) = own.filter(|(_, label)| !label.is_empty() && !message.contains(label)) {
                message += &format!(" ({label})");
            }
            error.notes().for_each(|note| message += &format!("; {note}"));
            match own {
                Some((span, _)) if error.labels().any(|(span, _)| span.is_defined() && !self.holds(span)) => {
                    self.error(span, &format!("{message}; DIM, DATA_ROWS, DATA_COLUMNS and data are supplied"))
                }
                Some((span, _)) => self.error(span, &message),
                None => {
                    let end = self.source.trim_end().len() as u32;
                    self.error(
                        Span::new(end, end),
                        &format!("the file ends too early, or hides a built-in name: {message}"),
                    )
                }
            }
        })?;
        Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module).map_err(|error| {
            let causes =
                std::iter::successors(Some(error.as_inner() as &dyn std::error::Error), |cause| cause.source());
            let message = causes.map(ToString::to_string).collect::<Vec<_>>().join(": ");
            // The spans run from the function inwards.
            let innermost = error.spans().map(|(span, _)| *span).filter(|span| self.holds(*span)).last();
            self.error(innermost.unwrap_or(Span::UNDEFINED), &message)
        })?;
        Ok(module)
    }

    fn check_interface(&self, module: &Module, dim: usize) -> Result<()> {
        let is_private = |global: &naga::GlobalVariable| global.space == naga::AddressSpace::Private;
        let globals = module.global_variables.iter().filter(|(_, global)| !is_private(global));
        if let Some(span) = globals.map(|(at, _)| module.global_variables.get_span(at)).find(|span| self.holds(*span)) {
            return Err(
                self.error(span, "a model may declare only private variables; read the table with data(row, column)")
            );
        }
        if let Some(entry) = module.entry_points.first() {
            return Err(self.error(Span::UNDEFINED, &format!("a model has no entry point, but {} is one", entry.name)));
        }
        let is_number = |ty: naga::Handle<naga::Type>| module.types[ty].inner == TypeInner::Scalar(Scalar::F32);
        let is_point = |ty: naga::Handle<naga::Type>| match module.types[ty].inner {
            TypeInner::Array { base, size: ArraySize::Constant(len), .. } => {
                is_number(base) && len.get() as usize == dim
            }
            _ => false,
        };
        let wanted: [(&str, &str, &dyn Fn(_) -> bool); 2] =
            [("log_density", "f32", &is_number), ("gradient", "array<f32, DIM>", &is_point)];
        for (name, result, returns) in wanted {
            let signature = format!("fn {name}(x: array<f32, DIM>) -> {result}");
            let (handle, function) = (module.functions.iter())
                .find(|(_, function)| function.name.as_deref() == Some(name))
                .ok_or_else(|| self.error(Span::UNDEFINED, &format!("the model must define `{signature}`")))?;
            let takes = matches!(&function.arguments[..], [only] if is_point(only.ty));
            if !takes || !function.result.as_ref().is_some_and(|result| returns(result.ty)) {
                let message = format!("expected `{signature}`, where DIM is {dim}");
                return Err(self.error(module.functions.get_span(handle), &message));
            }
        }
        Ok(())
    }

    fn holds(&self, span: Span) -> bool {
        span.to_range().is_some_and(|range| range.start < self.source.len())
    }

    fn error(&self, span: Span, message: &str) -> Error {
        let Some(before) = span.to_range().and_then(|range| self.source.get(..range.start)) else {
            return Error::Input(format!("{}: {message}", self.file_name));
        };
        let start = before.rfind('\n').map_or(0, |at| at + 1);
        let (line, column) = (before.matches('\n').count() + 1, before[start..].chars().count() + 1);
        let quoted = self.source[start..].lines().next().unwrap_or_default().trim();
        let quoted: String = quoted.chars().map(|c| if c.is_control() { ' ' } else { c }).take(200).collect();
        Error::Input(format!("{}:{line}:{column}: {message}\n    {quoted}", self.file_name))
    }
}

//! Expands a shader's WGSL into one variant.
//!
//! A directive fills a line: `#import NAME`, `#operand NAME BINDING`, `#if VALUE [== or != VALUE]`, `#else`, `#end`, and
//! `#for x in VALUE`, which repeats its body with `$x` replaced by 0, 1, ... Register tiles need
//! that unrolling, and no WGSL compiler promises it.

use std::fmt::Write;

use super::tuning::{IMAGE_WIDTH, WORKGROUP};
use crate::backend::Dispersion;
use crate::formula::families;
use crate::model::{MAX_LOG_SCALE, PriorTerm};

macro_rules! register {
    ($($(#[$doc:meta])* $family:ident $module:ident $takes:ident,)*) => {
        /// Each family's file, which `#import likelihood` takes by the constant FAMILY.
        pub(super) const LIKELIHOODS: &[&str] =
            &[$(include_str!(concat!("../../../shaders/likelihoods/", stringify!($module), ".wgsl"))),*];
    };
}
families!(register);

/// A variant's constants by name.
pub(super) type Constants = [(&'static str, usize)];

macro_rules! shared {
    ($($name:ident)*) => {
        fn shared(name: &str) -> &'static str {
            match name {
                $(stringify!($name) => include_str!(concat!("../../../shaders/shared/", stringify!($name), ".wgsl")),)*
                _ => unreachable!("no shared module is named {name}"),
            }
        }
    };
}
shared!(centre conditional distances functions gather grid image kernel layers operand row scale_scores term tile tile_out);

/// The full source of a built-in shader, with its constants declared.
pub(super) fn assemble(template: &str, constants: &Constants) -> String {
    let limits = [("SCALE", MAX_LOG_SCALE), ("DISPERSION", Dispersion::LIMIT), ("PRIOR", PriorTerm::MAX_LOG)];
    let mut source = limits.map(|(name, limit)| format!("const MAX_LOG_{name} = {limit:?};\n")).concat();
    let workgroup = constants.iter().all(|(name, _)| *name != "WORKGROUP").then_some(&("WORKGROUP", WORKGROUP));
    for (name, value) in constants.iter().chain(workgroup).chain(&[("IMAGE_WIDTH", IMAGE_WIDTH)]) {
        let _ = writeln!(source, "const {name} = {value}u;");
    }
    source + &expand(template, constants)
}

/// Carries out the directives.
pub(super) fn expand(template: &str, constants: &Constants) -> String {
    let value = |word: &str| match constants.iter().find(|(name, _)| *name == word) {
        Some(&(_, value)) => value,
        None => word.parse().unwrap_or_else(|_| unreachable!("{word} is neither a constant nor a number")),
    };
    let mut out = String::new();
    let mut lines = template.lines();
    while let Some(line) = lines.next() {
        let Some(directive) = line.strip_prefix('#') else {
            out.extend([line, "\n"]);
            continue;
        };
        let text = match *directive.split_whitespace().collect::<Vec<_>>() {
            ["import", "likelihood"] => LIKELIHOODS[value("FAMILY")].to_owned(),
            ["import", name] => shared(name).to_owned(),
            ["operand", name, binding] => shared("operand").replace("$name", name).replace("$binding", binding),
            ["for", variable, "in", count] => {
                let [body, _] = branches(&mut lines);
                (0..value(count)).map(|i| body.replace(&format!("${variable}"), &i.to_string())).collect()
            }
            ["if", ref condition @ ..] => {
                let [then, otherwise] = branches(&mut lines);
                let holds = match *condition {
                    [flag] => value(flag) != 0,
                    [left, "==", right] => value(left) == value(right),
                    [left, "!=", right] => value(left) != value(right),
                    _ => unreachable!("malformed condition: {line}"),
                };
                if holds { then } else { otherwise }
            }
            _ => unreachable!("malformed directive: {line}"),
        };
        out += &expand(&text, constants);
    }
    out
}

/// Takes the lines up to the matching `#end`: those before an `#else`, and those after.
fn branches<'a>(lines: &mut impl Iterator<Item = &'a str>) -> [String; 2] {
    let (mut texts, mut side, mut depth) = ([String::new(), String::new()], 0, 0);
    for line in lines {
        match (line.split_whitespace().next(), depth) {
            (Some("#end"), 0) => return texts,
            (Some("#else"), 0) => {
                side = 1;
                continue;
            }
            (Some("#end"), _) => depth -= 1,
            (Some("#if" | "#for"), _) => depth += 1,
            _ => {}
        }
        texts[side].extend([line, "\n"]);
    }
    unreachable!("a directive has no #end")
}

#[cfg(test)]
mod tests {
    #[test]
    fn loops_and_conditions_nest() {
        let template = "#for i in N\n#if $i != 1\na$i\n#else\n#for j in 2\nb$i$j\n#end\n#end\n#end\n#if OFF\nc\n#end";
        assert_eq!(super::expand(template, &[("N", 3), ("OFF", 0)]), "a0\nb10\nb11\na2\n");
    }
}

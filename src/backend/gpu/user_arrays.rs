//! Moves the array arguments of a user's functions into variables.
//!
//! SPIR-V cannot index a value at run time, so naga copies a whole argument to memory at each `x[k]`. A plain loop over
//! a point then costs the square of its dimension, on any Vulkan driver. A variable is copied once.

use std::ops::Range;

use naga::{Expression, Module, TypeInner};

/// `fn f(x: array<f32, 9>) { ... }` becomes `fn f(PREFIXvalue_x: array<f32, 9>) { var x = PREFIXvalue_x; ... }`.
/// `module` is `source` parsed, and no name in it starts with that.
pub(super) fn with_arrays_in_variables(source: &str, module: &Module, prefix: &str) -> String {
    let mut insertions = Vec::new();
    for (_, function) in module.functions.iter() {
        let is_array =
            |at: u32| matches!(module.types[function.arguments[at as usize].ty].inner, TypeInner::Array { .. });
        let names = function.expressions.iter().filter_map(|(handle, expression)| match *expression {
            Expression::FunctionArgument(at) if is_array(at) => function.expressions.get_span(handle).to_range(),
            _ => None,
        });
        for Range { start, end } in names {
            if let Some(body) = after_first_brace(source, end) {
                let name = &source[start..end];
                insertions.push((start, format!("{prefix}value_")));
                insertions.push((body, format!(" var {name} = {prefix}value_{name};")));
            }
        }
    }
    insertions.sort();
    let mut rewritten = source.to_owned();
    insertions.iter().rev().for_each(|(at, text)| rewritten.insert_str(*at, text));
    rewritten
}

/// The place after the first `{` from `at` on that is in no comment. Block comments nest.
fn after_first_brace(source: &str, mut at: usize) -> Option<usize> {
    let mut depth = 0;
    loop {
        at += match source.as_bytes()[at..] {
            [] => return None,
            [b'{', ..] if depth == 0 => return Some(at + 1),
            [b'/', b'/', ..] if depth == 0 => {
                source[at..].find(['\n', '\x0b', '\x0c', '\r', '\u{85}', '\u{2028}', '\u{2029}'])?
            }
            [b'/', b'*', ..] => {
                depth += 1;
                2
            }
            [b'*', b'/', ..] if depth > 0 => {
                depth -= 1;
                2
            }
            _ => 1,
        };
    }
}

//! Users' WGSL: its values, its error messages and its loops.

use std::sync::Arc;

use super::super::user_source::{MAX_DIM, shader_source};
use super::gpu;
use crate::backend::Backend;
use crate::conformance::fixtures::cloud;
use crate::conformance::{block_of, relative_error};
use crate::error::{Error, Result};
use crate::model::{Model, ShaderModel};
use crate::particles::Particles;

const NORMAL: &str = "fn log_density(x: array<f32, DIM>) -> f32 {
    var sum = 0.0;
    for (var k = 0; k < DIM; k++) { sum -= x[k] * x[k] / 2.0; }
    return sum;
}
fn gradient(x: array<f32, DIM>) -> array<f32, DIM> {
    var slope = x;
    for (var k = 0u; k < DIM; k++) { slope[k] = -x[k]; }
    return slope;
}
";

fn model(source: &str, dim: usize) -> ShaderModel {
    ShaderModel { file_name: "mine.wgsl".into(), source: source.into(), dim, data: Vec::new(), data_columns: 0 }
}

pub(super) fn poisson() -> ShaderModel {
    let cells = include_str!("../../../../examples/poisson.csv").lines().skip(1).flat_map(|line| line.split(','));
    let data = cells.map(|cell| cell.parse().unwrap()).collect();
    ShaderModel { data, data_columns: 2, ..model(include_str!("../../../../examples/poisson.wgsl"), 2) }
}

fn evaluate(model: ShaderModel, points: &Particles) -> Result<(Vec<f64>, Particles)> {
    let backend = &mut gpu(&Model::Shader(Arc::new(model)));
    let (x, score) = (block_of(backend, points)?, backend.block(points.len())?);
    Ok((backend.score_and_log_density(x, score)?, backend.download(score)?))
}

fn assert_is_normal(source: &str, dim: usize) {
    let points = cloud(70, dim, 0.0, 1.0, 1);
    let (log_density, score) = evaluate(model(source, dim), &points).unwrap();
    let expected: Vec<f64> = (0..70).map(|i| points.particle(i).iter().map(|x| -x * x / 2.0).sum()).collect();
    assert!(relative_error(&log_density, &expected) < 1e-5);
    assert_eq!(score, Particles::from_fn(70, dim, |i, k| -points.get(i, k)));
}

#[test]
fn a_model_gives_its_values_in_one_and_many_dimensions() {
    assert_is_normal(NORMAL, 1);
    assert_is_normal(NORMAL, 33);
    assert!(matches!(shader_source(&model(NORMAL, MAX_DIM + 1), true), Err(Error::TooLarge(_))));
}

#[test]
fn each_compiler_has_its_own_limit_on_the_dimension() {
    let refusal = |dim, adapter| super::super::user_model::check_dim(dim, adapter).err().map(|error| error.to_string());
    for (adapter, reason) in [
        ("GeForce RTX 4090 on Dx12", "FXC"),
        ("Apple M2 on Metal", "8 KB"),
        ("llvmpipe (LLVM 15) on Vulkan", "minutes"),
    ] {
        assert!(refusal(800, adapter).unwrap().contains(reason), "{adapter}");
        assert_eq!(refusal(200, adapter), None);
    }
    assert_eq!(refusal(MAX_DIM, "GeForce RTX 4090 on Vulkan"), None);
}

#[test]
fn a_users_names_never_meet_ours() {
    let names = "\u{feff}struct Params { a: f32 }\nconst grid = 1; const own_table = 2; const xown_points = 3;\n\
                 var<private> stride: f32; fn main() {} fn own_main() {} fn min() {}\n";
    assert_is_normal(&format!("{names}{NORMAL}// #end, and no line end"), 2);
}

#[test]
fn the_poisson_example_matches_its_formula() {
    let (points, table) = (cloud(33, 2, 0.0, 1.0, 1), poisson().data);
    let (log_density, score) = evaluate(poisson(), &points).unwrap();
    let sum = |i: usize, term: &dyn Fn(f64, f64, f64) -> f64| -> f64 {
        let eta = |dose: f64| points.get(i, 0) + points.get(i, 1) * dose;
        table.chunks(2).map(|row| term(row[0].into(), row[1].into(), eta(row[0].into()))).sum()
    };
    let prior = |i: usize| (points.get(i, 0).powi(2) + points.get(i, 1).powi(2)) / 12.5;
    let expected: Vec<f64> = (0..33).map(|i| sum(i, &|_, count, eta| count * eta - eta.exp()) - prior(i)).collect();
    let slope = |i, k| sum(i, &|dose, count, eta| (count - eta.exp()) * dose.powi(k as i32)) - points.get(i, k) / 6.25;
    assert!(relative_error(&log_density, &expected) < 1e-5);
    assert!(relative_error(score.values(), Particles::from_fn(33, 2, slope).values()) < 1e-5);
}

#[test]
fn mistakes_are_reported_at_the_users_own_line() {
    let cases = [
        (NORMAL.replace("return sum;", "return total;"), "mine.wgsl:4:12: ", "total"),
        (NORMAL.replace("var slope = x;", "var slope = x"), "mine.wgsl:8:5: ", ";"),
        (NORMAL.replace("return sum;", "return x[0] * 1u;"), "mine.wgsl:4:", "return x[0] * 1u;"),
        (NORMAL.replace("return sum;", "return x[0] < 0.0;"), "mine.wgsl:4:", "bool"),
        (NORMAL.replace("return slope;\n}", "return slope;"), "mine.wgsl:9:", "ends too early"),
        (format!("{NORMAL}const DIM = 2;"), "mine.wgsl:11:7: ", "are supplied"),
        (format!("{NORMAL}@group(0) @binding(0) var<uniform> u: f32;"), "mine.wgsl:11:", "only private"),
        (format!("{NORMAL}@compute @workgroup_size(1) fn go() {{}}"), "mine.wgsl: ", "go is one"),
        (NORMAL.replace("DIM>", "3>"), "mine.wgsl:1:", "where DIM is 2"),
        (NORMAL.replace("fn gradient", "fn slopes"), "mine.wgsl: ", "must define `fn gradient("),
        (String::new(), "mine.wgsl: ", "must define `fn log_density("),
    ];
    for (source, place, cause) in cases {
        let Err(Error::Input(message)) = shader_source(&model(&source, 2), true) else { panic!("accepted:\n{source}") };
        assert!(message.starts_with(place) && message.contains(cause), "{place} {cause}: {message}");
    }
}

#[test]
fn a_read_outside_the_table_is_an_error() {
    let points = cloud(3, 2, 0.0, 1.0, 1);
    let reads = |cell: &str| model(&NORMAL.replace("return sum;", &format!("return sum + data({cell});")), 2);
    let with_table = |cell| ShaderModel { data: vec![0.0; 6], data_columns: 2, ..reads(cell) };
    assert!(evaluate(with_table("2, 1"), &points).is_ok());
    for (model, cause) in [(with_table("3, 0"), "3 rows"), (with_table("0, 2"), "2 columns"), (reads("0, 0"), "--data")]
    {
        assert!(matches!(evaluate(model, &points), Err(Error::Input(message)) if message.contains(cause)));
    }
}

#[test]
fn long_loops_give_the_right_answer_or_a_clear_error() {
    let source = "fn total() -> f32 {
            var sum = 0.0;
            for (var row = 0u; row < DATA_ROWS; row++) { sum += data(row, 0u); }
            return sum;
        }
        fn log_density(x: array<f32, DIM>) -> f32 { return total(); }
        fn gradient(x: array<f32, DIM>) -> array<f32, DIM> { return array(total(), total()); }";
    // lavapipe's budget is 65,535 iterations, and the gradient loops over the rows twice.
    for n_rows in [20_000, 32_764, 32_766, 32_768, 40_000, 65_534, 200_000] {
        let model = ShaderModel { data: vec![1.0; n_rows], data_columns: 1, ..model(source, 2) };
        match evaluate(model, &Particles::zeros(3, 2)) {
            Ok((log_density, score)) => assert_eq!([&log_density[..], score.values()].concat(), [n_rows as f64; 9]),
            Err(error) => assert!(n_rows > 20_000 && error.to_string().contains("loops are too long"), "{error}"),
        }
    }
}

#[test]
fn array_arguments_are_indexed_in_variables_whatever_the_comments() {
    let helper = "fn at(é: array<f32, DIM>, k: i32, y: array<f32, DIM> /* { /* { */ { */) // {\n -> f32 {\
                  return (é[k] + y[k]) / 2.0; }\n";
    let source = helper.to_owned() + &NORMAL.replace("x[k] * x[k]", "x[k] * at(x, k, x)");
    let module = naga::front::wgsl::parse_str(&shader_source(&model(&source, 5), true).unwrap()).unwrap();
    for (_, function) in module.functions.iter() {
        for (_, expression) in function.expressions.iter() {
            if let naga::Expression::Access { base, .. } = *expression {
                assert!(!matches!(function.expressions[base], naga::Expression::FunctionArgument(_)));
            }
        }
    }
    assert_is_normal(&source, 5);
}

//! Checks of the WGSL that need no adapter.

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga::{AddressSpace, Module, Scalar, TypeInner};
use rayon::prelude::*;

use super::super::shaders::{
    self, Entry, Grid, Layout, PAIR_DISTANCES, PAIR_STEIN, Params, Piece, Shader, Sparse, Tile,
};
use super::super::source::assemble;
use super::super::user_source::shader_source;
use super::user_models::poisson;

fn shaders() -> Vec<(&'static Shader, Layout)> {
    let tiled = [PAIR_DISTANCES, PAIR_STEIN, shaders::PAIR_WEIGHTS].map(|shader| (shader, Tile::layout()));
    let of_terms = [shaders::EFFECTS_BACKWARD, shaders::GROUP_UNWHITEN, shaders::GROUP_SCORE, shaders::GROUP_JACOBIAN];
    let of_rows = [(shaders::SPARSE_LIKELIHOOD, shaders::Likelihood::layout())];
    [&shaders::all()[..], &tiled, &of_rows, &of_terms.map(|shader| (shader, shaders::TermParams::layout()))].concat()
}

/// Every variant that `Context::pipeline` accepts.
fn variants(shader: &Shader) -> Vec<Vec<(&'static str, usize)>> {
    shader.options.iter().fold(vec![Vec::new()], |variants, &(name, values)| {
        variants
            .iter()
            .flat_map(|variant| values.iter().map(move |&value| [&variant[..], &[(name, value)]].concat()))
            .collect()
    })
}

fn parse(name: &str, source: &str) -> Module {
    naga::front::wgsl::parse_str(source)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string_with_path(source, name)))
}

fn first_variant(shader: &Shader) -> Module {
    parse(shader.name, &assemble(shader.template, &variants(shader)[0]))
}

fn validate_and_translate(name: &str, source: &str) {
    let module = parse(name, source);
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty())
        .validate(&module)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string_with_path(source, name)));

    let limits = wgpu::Limits::default();
    let in_space = |wanted: fn(AddressSpace) -> bool| {
        module.global_variables.iter().filter(move |(_, global)| wanted(global.space))
    };
    let shared = in_space(|space| space == AddressSpace::WorkGroup);
    let shared_bytes: u32 = shared.map(|(_, global)| module.types[global.ty].inner.size(module.to_ctx())).sum();
    assert!(
        shared_bytes <= limits.max_compute_workgroup_storage_size,
        "{name}: {shared_bytes} bytes of workgroup memory"
    );
    let storage = in_space(|space| matches!(space, AddressSpace::Storage { .. })).count();
    assert!(storage as u32 <= limits.max_storage_buffers_per_shader_stage, "{name}: {storage} storage buffers");
    assert!(module.entry_points[0].workgroup_size[0] <= limits.max_compute_invocations_per_workgroup, "{name}");

    spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap_or_else(|error| panic!("{name}: {error}"));
    let options = msl::Options { lang_version: (2, 0), ..Default::default() };
    let (_, metal) = msl::write_string(&module, &info, &options, &Default::default())
        .unwrap_or_else(|error| panic!("{name}: {error}"));
    assert!(metal.entry_point_names[0].is_ok(), "{name}: {:?}", metal.entry_point_names);
    // Shader model 5.1, which is FXC's.
    let (options, pipeline) = (hlsl::Options::default(), hlsl::PipelineOptions::default());
    let direct3d = hlsl::Writer::new(String::new(), &options, &pipeline).write(&module, &info, None);
    assert!(
        direct3d.as_ref().is_ok_and(|direct3d| direct3d.entry_point_names[0].is_ok()),
        "{name}: {:?}",
        direct3d.err()
    );
}

#[test]
fn every_variant_validates_and_translates_to_spirv_msl_and_hlsl() {
    let all: Vec<_> =
        shaders().into_iter().flat_map(|(shader, _)| variants(shader).into_iter().map(move |v| (shader, v))).collect();
    all.par_iter().for_each(|(shader, variant)| {
        validate_and_translate(&format!("{} {variant:?}", shader.name), &assemble(shader.template, variant));
    });
    for gradient in [false, true] {
        validate_and_translate("user_model", &shader_source(&poisson(), gradient).unwrap());
    }
}

#[test]
fn every_shader_file_is_registered() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders")).unwrap();
    let names = files.filter_map(|file| Some(file.ok()?.file_name().to_str()?.strip_suffix(".wgsl")?.to_owned()));
    let unknown: Vec<_> = names.filter(|name| shaders().iter().all(|(shader, _)| shader.name != name)).collect();
    assert_eq!(unknown, ["user_model"]);
}

fn assert_layout(module: &Module, name: &str, (fields, size): Layout) {
    let (_, ty) = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(name)).unwrap();
    let TypeInner::Struct { members, span } = &ty.inner else { panic!("{name} is not a struct") };
    let kind = |member: &naga::StructMember| match module.types[member.ty].inner {
        TypeInner::Scalar(Scalar::U32) => "u32",
        TypeInner::Scalar(Scalar::F32) => "f32",
        _ => "not a flat scalar",
    };
    let in_wgsl: Vec<_> =
        members.iter().map(|member| (member.name.as_deref().unwrap(), kind(member), member.offset as usize)).collect();
    assert_eq!((in_wgsl, *span as usize), (fields, size), "{name}");
}

#[test]
fn rust_and_wgsl_struct_layouts_agree() {
    for (shader, layout) in shaders() {
        assert_layout(&first_variant(shader), "Params", layout);
    }
    let sparse = first_variant(Sparse::SHADER);
    assert_layout(&sparse, "Grid", Grid::layout());
    assert_layout(&sparse, "Piece", Piece::layout());
    assert_layout(&first_variant(shaders::Likelihood::SHADER), "Entry", Entry::layout());
    assert_layout(&first_variant(shaders::Priors::SHADER), "PriorTerm", shaders::DevicePriorTerm::layout());
    let median = first_variant(shaders::Median::SHADER);
    let (_, tally) = median.types.iter().find(|(_, ty)| ty.name.as_deref() == Some("Tally")).unwrap();
    assert_eq!(tally.inner.size(median.to_ctx()) as usize, super::super::fields::TALLY_BYTES);
    let user = parse("user_model", &shader_source(&poisson(), true).unwrap());
    assert_layout(&user, "own_Grid", Grid::layout());
    assert_layout(&user, "own_Params", shaders::UserModel::layout());
}

//! The rules of `docs/architecture.md` that can be read off the source.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::support::repository;

/// A module imports only from those before it.
const ORDER: &str = "error vectorised particles random memory ranks settings input formula diagnostics model backend \
                     sampler conformance run store plot output posterior fit sample predict compare bench cli binding";

/// The code of each file under `src/` by its path there, without tests and comments.
fn sources() -> BTreeMap<String, String> {
    fn visit(folder: &Path, files: &mut BTreeMap<String, String>) {
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.file_stem().unwrap() == "tests" {
                continue;
            } else if path.is_dir() {
                visit(&path, files);
                continue;
            }
            let text = std::fs::read_to_string(&path).unwrap().replace('\r', "");
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            let name = path.strip_prefix(repository("src")).unwrap().to_str().unwrap().replace('\\', "/");
            files.insert(name, Vec::from_iter(code.filter(|line| !line.trim_start().starts_with("//"))).join("\n"));
        }
    }
    let mut files = BTreeMap::new();
    visit(&repository("src"), &mut files);
    files
}

/// The words that follow `prefix`.
fn named<'a>(code: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let starts = code.match_indices(prefix).filter(move |(at, _)| !code[..*at].ends_with(is_word));
    starts.map(move |(at, _)| code[at + prefix.len()..].split(|letter| !is_word(letter)).next().unwrap())
}

#[test]
fn modules_import_only_from_those_before_them() {
    let place = |module| ORDER.split_whitespace().position(|known| known == module);
    let sources = sources();
    for (file, code) in sources.iter().filter(|(file, _)| !["lib.rs", "main.rs"].contains(&file.as_str())) {
        let own = place(file.split(['/', '.']).next().unwrap()).unwrap_or_else(|| panic!("{file} is not in ORDER"));
        let listed = code.split("crate::{").skip(1).flat_map(|rest| rest.split('}').next().unwrap().split(", "));
        for imported in named(code, "crate::").filter(|word| !word.is_empty()).chain(listed) {
            assert!(place(imported).is_some_and(|at| at <= own), "{file} imports {imported}");
        }
    }
}

#[test]
fn no_file_imports_a_sibling_that_imports_it() {
    let sources = sources();
    let siblings = |file: &str| -> BTreeSet<String> {
        let folder = file.rsplit_once('/').map_or("", |parts| parts.0);
        let paths = named(&sources[file], "super::").map(|sibling| format!("{folder}/{sibling}.rs"));
        // `Device` is one type whose methods are spread over the files that define its fields.
        let is_parent = file.ends_with("mod.rs") || file == "backend/gpu/device.rs";
        paths.filter(|path| sources.contains_key(path) && !is_parent).collect()
    };
    for file in sources.keys() {
        let (mut reached, mut next) = (BTreeSet::new(), Vec::from_iter(siblings(file)));
        while let Some(other) = next.pop() {
            if reached.insert(other.clone()) {
                next.extend(siblings(&other));
            }
        }
        assert!(!reached.contains(file), "{file} is on a circle among {reached:?}");
    }
}

#[test]
fn samplers_name_no_model_and_backends_no_family() {
    for (file, code) in sources() {
        let forbidden: &[&str] = match file.split('/').next().unwrap() {
            "sampler" => &["Target::", "Preset::", "Family::", "Model::"],
            "backend" | "run" if !file.ends_with("likelihood/mod.rs") => &["Family::"],
            "store" => &["Progress"],
            _ => &[],
        };
        assert!(forbidden.iter().all(|word| named(&code, word).next().is_none()), "{file}");
    }
}

//! Runs the binary in a scratch folder, and reads what it wrote.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use rand::{RngExt, SeedableRng};
use serde_json::Value;

pub const NAMED_METHODS: [&str; 6] = ["svgd", "strang", "mr", "adapt-mr", "sgld", "sghmc"];

/// A file of the repository, by its path from the root.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A temporary working folder. Paths given to its methods, and to the binary, are relative to it.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Copies a file of the repository here, under its own name.
    pub fn import(&self, path: &str) {
        std::fs::copy(repository(path), self.0.path().join(repository(path).file_name().unwrap())).unwrap();
    }

    /// Copies the files of a folder of the repository to the folder `name`.
    pub fn import_folder(&self, path: &str, name: &str) {
        for entry in std::fs::read_dir(repository(path)).unwrap().map(Result::unwrap) {
            self.write(&format!("{name}/{}", entry.file_name().display()), std::fs::read(entry.path()).unwrap());
        }
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a folder, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The binary with the words of `line` as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mrsvgd-gpu"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        self.command(line).output().unwrap().into()
    }

    pub fn run_with_input(&self, line: &str, input: impl Into<Vec<u8>>) -> Ran {
        assert_cmd::Command::from_std(self.command(line)).write_stdin(input).output().unwrap().into()
    }

    /// Runs a command that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> Ran {
        self.run(line).exits(0)
    }

    /// Runs a command that must exit 2 with `words` in its message.
    #[track_caller]
    pub fn refused(&self, line: &str, words: &str) {
        self.run(line).exits(2).says(words);
    }

    #[track_caller]
    pub fn summary(&self, run: &str) -> Summary {
        Summary(serde_json::from_str(&self.read(&format!("{run}/summary.json"))).unwrap())
    }

    /// One column of a CSV file without quotes; NaN for an empty cell.
    #[track_caller]
    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let text = self.read(file);
        let at = text.lines().next().unwrap().split(',').position(|column| column == name).expect(name);
        let cells = text.lines().skip(1).map(|line| line.split(',').nth(at).unwrap());
        cells.map(|cell| if cell.is_empty() { f64::NAN } else { cell.parse().unwrap() }).collect()
    }
}

/// A finished process.
#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        self
    }

    /// Standard error must hold `words`.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "no {words:?} in {:?}", self.stderr);
        self
    }
}

/// A `summary.json`.
pub struct Summary(pub Value);

impl Summary {
    pub fn status(&self) -> &str {
        self.0["status"].as_str().unwrap()
    }

    /// The number at a JSON pointer such as `/metrics/ksd`.
    #[track_caller]
    pub fn number(&self, pointer: &str) -> f64 {
        self.0.pointer(pointer).and_then(Value::as_f64).expect(pointer)
    }

    pub fn names(&self) -> Vec<&str> {
        self.0["parameters"].as_array().unwrap().iter().map(|parameter| parameter["name"].as_str().unwrap()).collect()
    }

    /// `mean`, `sd` or a quantile of the parameter `name`.
    #[track_caller]
    pub fn parameter(&self, name: &str, statistic: &str) -> f64 {
        let at = self.names().iter().position(|&other| other == name).expect(name);
        self.number(&format!("/parameters/{at}/{statistic}"))
    }

    pub fn warns(&self, words: &str) -> bool {
        self.0["warnings"].as_array().unwrap().iter().any(|warning| warning.as_str().unwrap().contains(words))
    }
}

#[track_caller]
pub fn assert_near(got: f64, expected: f64, tolerance: f64) {
    assert!((got - expected).abs() <= tolerance, "{got} is not within {tolerance} of {expected}");
}

/// A table `age,plan,site,stayed`, with logit = -4 + 0.08 age + (plan is "pro") + the site's effect.
pub fn customers(rows: usize, sites: usize, seed: u64) -> String {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    let row = |i: usize| {
        let (age, pro, site) = (rng.random_range(20..70), rng.random::<bool>(), i % sites);
        let effect = if sites == 1 { 0.0 } else { 2.0 * site as f64 / (sites - 1) as f64 - 1.0 };
        let logit = -4.0 + 0.08 * f64::from(age) + f64::from(pro) + effect;
        let stayed = if rng.random_bool(1.0 / (1.0 + (-logit).exp())) { "yes" } else { "no" };
        format!("{age},{},s{site},{stayed}\n", if pro { "pro" } else { "basic" })
    };
    std::iter::once("age,plan,site,stayed\n".into()).chain((0..rows).map(row)).collect()
}

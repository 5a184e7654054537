//! Reruns the paper's benchmarks under its protocol. Each run is kept as it ends, so a suite can go on.

mod cases;
mod csv;
mod figures;
mod folder;
mod protocol;
mod published;
mod record;
mod stored;
mod tables;

use std::ops::ControlFlow;
use std::path::Path;

use cases::Adult;
pub(crate) use cases::{CASES, Case};
use folder::Folder;
pub(crate) use protocol::{Benchmark, METHODS, QUICK_SEEDS, SEEDS};
use record::{Measured, Record};
pub(crate) use record::{Setup, Task};

use crate::error::{Error, Result};
use crate::run::{Observer, Problem, Progress, Run, Snapshot, Status};
use crate::settings::{Method, Settings};

const NO_A5A: &str = "it needs the files a5a and a5a.t in --data-dir; datasets/README.md says where to get them";

/// Called after each step. `Break` interrupts the run.
type OnProgress<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;

enum Attempt {
    Ended(Measured),
    Interrupted,
    NoData,
}

pub(crate) struct Suite {
    folder: Folder,
    setup: Setup,
    adult: Option<Adult>,
    /// Every run in the folder, of this command or an earlier one.
    records: Vec<Record>,
    /// The latest problem with its case and seed, for the next method.
    loaded: Option<((usize, u64), Problem)>,
}

impl Suite {
    /// Takes up the runs in `out`, unless `force` removes them. Runs of another setup are never mixed in.
    pub fn open(out: &Path, setup: Setup, data_dir: Option<&Path>, force: bool) -> Result<Self> {
        Settings { backend: setup.backend, device: setup.device.clone(), ..Settings::default() }.validate()?;
        let adult = data_dir.map(Adult::find).transpose()?.flatten();
        // A fault in these files should show now, and not hours into the suite.
        if let Some(case) = CASES.iter().find(|case| case.needs_adult()) {
            case.load(0, setup.quick, adult.as_ref())?;
        }
        let folder = Folder::open(out)?;
        if force {
            folder.clear()?;
        }
        let suite = Self { records: folder.records(), folder, setup, adult, loaded: None };
        if let Some(difference) = suite.records.iter().find_map(|record| suite.difference(record)) {
            return Err(Error::Setting(format!(
                "{} holds runs made with {difference}: choose another --out, or pass --force to replace them",
                out.display()
            )));
        }
        Ok(suite)
    }

    fn difference<T>(&self, record: &Record<T>) -> Option<&'static str> {
        let (old, new) = (&record.setup, &self.setup);
        let other_data = record.adult.as_ref().zip(self.adult.as_ref()).is_some_and(|(old, new)| *old != new.id);
        let differences = [
            (old.version != new.version, "another release"),
            (old.quick != new.quick, if old.quick { "--quick" } else { "no --quick" }),
            ((old.backend, &old.device) != (new.backend, &new.device), "another --backend or --device"),
            (other_data, "other files for a5a"),
        ];
        differences.into_iter().find_map(|(differs, what)| differs.then_some(what))
    }

    /// The runs of the `chosen` cases that the folder lacks, in an order that loads each problem once.
    pub fn pending(&self, chosen: impl Fn(&Case) -> bool, methods: &[Method], seeds: &[u64]) -> Vec<Task> {
        let mut tasks = Vec::new();
        for case in (0..CASES.len()).filter(|&case| chosen(&CASES[case])) {
            tasks.extend(seeds.iter().flat_map(|&seed| methods.iter().map(move |&method| Task { case, method, seed })));
        }
        tasks.retain(|task| !self.records.iter().any(|record| record.task == *task && record.result.is_ok()));
        tasks
    }

    /// Makes one run and keeps it, whether or not it diverges. `None` if it was interrupted.
    pub fn run(&mut self, task: Task, progress: OnProgress) -> Result<Option<&Record>> {
        let result = match self.attempt(task, progress) {
            Ok(Attempt::Ended(measured)) => Ok(measured),
            Ok(Attempt::Interrupted) => return Ok(None),
            Ok(Attempt::NoData) => Err(NO_A5A.into()),
            Err(Error::TooLarge(reason)) => Err(reason),
            Err(error) => return Err(error),
        };
        let record = self.record(task, result);
        self.folder.add(&record)?;
        self.records.retain(|old| old.task != task);
        self.records.push(record);
        Ok(self.records.last())
    }

    fn record<T>(&self, task: Task, result: T) -> Record<T> {
        let adult = self.adult.as_ref().filter(|_| task.case().needs_adult()).map(|adult| adult.id.clone());
        Record { task, setup: self.setup.clone(), adult, result }
    }

    fn problem(&mut self, task: Task) -> Result<Option<Problem>> {
        let key = (task.case, task.seed);
        // Dropped first, so that two large data sets are never held together.
        self.loaded.take_if(|loaded| loaded.0 != key);
        if self.loaded.is_none() {
            let problem = task.case().load(task.seed, self.setup.quick, self.adult.as_ref())?;
            self.loaded = problem.map(|problem| (key, problem));
        }
        Ok(self.loaded.as_ref().map(|loaded| loaded.1.clone()))
    }

    fn attempt(&mut self, task: Task, progress: OnProgress) -> Result<Attempt> {
        let Some(problem) = &self.problem(task)? else { return Ok(Attempt::NoData) };
        let Setup { quick, backend, device, .. } = self.setup.clone();
        let benchmark = task.case().benchmark;
        let settings = Settings { seed: task.seed, backend, device, ..benchmark.settings(task.method, quick) };
        let mut run = match self.folder.snapshot(task).filter(|saved| self.difference(saved).is_none()) {
            Some(saved) => Run::resume(problem, saved.result)?,
            None => Run::start_with(problem, &settings, benchmark.early_stop(task.method))?,
        };
        let mut saver = Saver { suite: self, task, progress };
        match run.finish(&mut saver) {
            Ok(outcome) if outcome.status != Status::Interrupted => Ok(Attempt::Ended(Measured::new(outcome))),
            unfinished => saver.save(run.snapshot()).and(unfinished).map(|_| Attempt::Interrupted),
        }
    }

    /// Writes the results of every run in the folder, and returns the tables.
    pub fn write_results(&mut self) -> Result<String> {
        self.records.sort_by_key(|record| (record.task.case, record.task.method as usize, record.task.seed));
        self.folder.write_results(&self.records)
    }
}

struct Saver<'a, 'b> {
    suite: &'a Suite,
    task: Task,
    progress: OnProgress<'b>,
}

impl Observer for Saver<'_, '_> {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        (self.progress)(progress)
    }

    fn save(&mut self, snapshot: &Snapshot) -> Result<()> {
        self.suite.folder.save_snapshot(&self.suite.record(self.task, snapshot))
    }
}

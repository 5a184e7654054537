//! A run's folder as a value, for results that live in memory and in pickles.

use std::collections::BTreeMap;
use std::{fs, io};

use super::{Folder, SUMMARY, own_files};
use crate::error::{Error, Result};
use crate::store::{write_atomically, write_error};

/// The bytes of each file, by its name.
pub type Files = BTreeMap<String, Vec<u8>>;

impl Folder {
    /// The files of a run that has results.
    pub fn files(&self) -> Result<Files> {
        self.require_run()?;
        let (mut files, folder) = (Files::new(), self.path.display());
        for name in own_files() {
            match fs::read(self.path.join(name)) {
                Ok(bytes) => drop(files.insert(name.into(), bytes)),
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) => return Err(Error::Input(format!("cannot read {name} in {folder}: {error}"))),
            }
        }
        if !files.contains_key(SUMMARY) {
            return Err(Error::Input(format!(
                "the run in {folder} has no results yet: `mrsvgd-gpu resume` finishes it"
            )));
        }
        Ok(files)
    }

    /// Makes `files` the folder's run. The old summary goes first and the new one comes last, so that a folder
    /// with a summary holds one run.
    pub fn write_files(&mut self, files: &Files, force: bool) -> Result<()> {
        self.check(force)?;
        fs::create_dir_all(&self.path).map_err(|source| write_error(&self.path, source))?;
        self.lock()?;
        self.remove(SUMMARY)?;
        own_files().filter(|&name| name != SUMMARY).chain([SUMMARY]).try_for_each(|name| match files.get(name) {
            Some(bytes) => write_atomically(&self.path.join(name), |out| out.write_all(bytes)),
            None => self.remove(name),
        })
    }
}

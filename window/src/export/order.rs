//! One export, both as a job and as the command that gives the same samples.

use std::path::PathBuf;

use anyhow::Result;
use dilato_audio::SampleFormat;
use dilato_core::{Source, kernel_only};
use dilato_job::{Job, Paths};
use dilato_recipe::{Plan, Recipe, command_line};

use crate::{Opened, Settings};

pub struct Order {
    pub paths: Paths,
    /// The files that the user has agreed to replace.
    pub replaced: Vec<PathBuf>,
    pub keeps_location: bool,
    recipe: Recipe,
    format: Option<SampleFormat>,
}

impl Order {
    pub fn new(
        opened: &Opened,
        settings: &Settings,
        output: PathBuf,
        stems: Option<PathBuf>,
        format: Option<SampleFormat>,
    ) -> Self {
        let recipe = settings.recipe(opened.sound.frames() as f64 / f64::from(opened.sound.sample_rate()));
        let paths = Paths { input: opened.path.clone(), output, stems, plot: None, map: None };
        Self { paths, replaced: Vec::new(), keeps_location: false, recipe, format }
    }

    pub fn job(&self) -> Result<Job> {
        let plan = Plan::new(self.recipe.clone())?;
        Ok(Job { plan, format: self.format, keeps_location: self.keeps_location, open_engine: kernel_only })
    }

    pub fn command(&self) -> String {
        let bits = |format| if let SampleFormat::Integer(bits) = format { bits.to_string() } else { "32f".into() };
        let of_output = [
            self.format.map(|format| ("bits", Some(bits(format)))),
            self.keeps_location.then_some(("keep-location", None)),
            self.paths.stems.as_ref().map(|folder| ("stems", Some(folder.display().to_string()))),
        ];
        let flags = self.recipe.flags().into_iter().chain(of_output.into_iter().flatten());
        command_line(&self.paths.input, &self.paths.output, flags)
    }
}

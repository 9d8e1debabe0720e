//! Keeps the material of the tile that the course is in, and makes that of the next one ahead of need.

use std::ops::Range;

use super::material::{Material, Scale};
use crate::dsp::Rate;
use crate::dsp::steps::Steps;
use crate::render::{Input, Patience};

struct Tile {
    number: i64,
    part: Range<i64>,
    work: Steps<Material>,
    material: Option<Material>,
}

pub struct Supply {
    rate: Rate,
    pub scale: Scale,
    /// The one in use comes first.
    tiles: Vec<Tile>,
}

impl Supply {
    pub fn new(rate: Rate, scale: Scale) -> Self {
        Self { rate, scale, tiles: Vec::new() }
    }

    fn number(&self, input: &Input, moment: f64) -> i64 {
        let real = input.real();
        (moment as i64).min(real.end - 1).max(real.start) / self.scale.tile()
    }

    /// Where the tile for a moment is kept. One of a recording is made anew once that has grown by enough.
    fn find(&mut self, input: &Input, moment: f64) -> usize {
        let number = self.number(input, moment);
        let part = Material::part_for(self.rate, self.scale, input, number);
        let serves = |tile: &Tile| tile.number == number && part.end - tile.part.end < self.scale.radius / 2;
        self.tiles.iter().position(serves).unwrap_or_else(|| {
            let work = Steps::new(Material::of_part(self.rate, self.scale, input, part.clone()));
            self.tiles.truncate(1);
            self.tiles.push(Tile { number, part, work, material: None });
            self.tiles.len() - 1
        })
    }

    /// Does one step on the material for a moment. Returns false if that is there.
    pub fn prepare(&mut self, input: &Input, moment: f64) -> bool {
        let index = self.find(input, moment);
        let tile = &mut self.tiles[index];
        let is_missing = tile.material.is_none();
        if is_missing {
            tile.material = tile.work.step();
        }
        is_missing
    }

    /// Whether the material for a moment is the one in use, so that the next may be prepared.
    pub fn is_using(&mut self, input: &Input, moment: f64) -> bool {
        self.find(input, moment) == 0
    }

    /// In a hurry, the material in use stands in for one that is not finished.
    pub fn material(&mut self, input: &Input, moment: f64, patience: Patience) -> &Material {
        let index = self.find(input, moment);
        let is_done = |index: usize| self.tiles[index].material.is_some();
        if patience == Patience::Waits || is_done(index) || !is_done(0) {
            self.tiles.drain(..index);
            while self.prepare(input, moment) {}
        }
        self.tiles[0].material.as_ref().expect("its work is done")
    }

    /// The earliest input that the material for a moment is made from.
    pub fn input_needed_from(&self, input: &Input, moment: f64) -> i64 {
        self.number(input, moment) * self.scale.tile() - self.scale.margin()
    }
}

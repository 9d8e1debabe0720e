//! Where one file of a take lies in the stretched sound, and what its metadata says there.

use std::ops::Range;

use dilato_audio::Spec;
use dilato_audio::metadata::{Change, Metadata};
use dilato_core::time_map::Transposition;
use dilato_core::{Options, Timing};
use dilato_recipe::Recipe;

use crate::source::WHOLE;
use crate::take::{Member, Take};

pub struct Placement<'a> {
    pub take: &'a Take,
    pub member: &'a Member,
    pub recipe: &'a Recipe,
    pub timing: &'a Timing,
    pub options: &'a Options,
}

impl Placement<'_> {
    /// A texture is made from all around a moment, so a marker or a beat has no place in it.
    fn keeps_order(&self) -> bool {
        self.timing.frozen_at().is_none() && self.options.texture.is_none() && !self.options.room_tone
    }

    /// Where a frame of the take's region lands.
    fn place(&self, frame: u64) -> u64 {
        let place = |frame: u64| self.timing.output_frames(frame);
        match self.take.claimed_frames().filter(|_| self.options.reversed) {
            Some(last) => place(last) - place(frame),
            None => place(frame),
        }
    }

    /// The frames of the stretched sound that its file gets. One that has no timestamp starts with them all.
    pub fn frames(&self) -> Range<u64> {
        let stays_within = self.keeps_order() && self.options.blur_seconds == 0.0 && !self.recipe.r#loop;
        let Some(end) = self.member.claimed_end().filter(|_| stays_within && self.take.members.len() > 1) else {
            return WHOLE;
        };
        let [one, other] = [self.member.lead, end].map(|frame| self.place(frame));
        (if self.member.has_timestamp() { one.min(other) } else { 0 })..one.max(other)
    }

    /// The input's metadata as it fits an output of this format.
    pub fn metadata(&self, spec: Spec, keeps_location: bool) -> Metadata {
        let (Self { take, member, recipe, timing, options }, first) = (self, self.frames().start);
        let region = &member.source.region;
        let last = member.source.claimed_frames().map_or(region.end, |frames| region.start + frames);
        let map = |frame: u64| {
            (self.keeps_order() && (region.start..=last).contains(&frame))
                .then(|| self.place(member.lead + frame - region.start) - first)
        };
        let is_even = self.keeps_order() && recipe.ramp.is_none() && recipe.timemap.is_none() && take.region == WHOLE;
        let factor = is_even.then(|| timing.least_factor());
        // A pitch that moves has no one shift, and so the sound has no root note or key.
        let ratio = Transposition::new(timing, options).as_constant();
        let semitones = ratio.map_or(f64::NAN, |ratio| (12e6 * ratio.log2()).round() / 1e6);
        // A file without a timestamp cannot say what was cut from its start, so those that line up with it must not.
        let is_cut_told = !member.has_timestamp() || take.members.iter().all(Member::has_timestamp);
        let start = (first + if is_cut_told { take.region.start } else { 0 }) as i64 - member.offset as i64;
        let mut metadata = member.source.reader.header.metadata.clone();
        metadata.revise(&Change { map: &map, start, factor, semitones, spec, keeps_location });
        metadata
    }
}

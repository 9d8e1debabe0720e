//! Which parameters go together, and which would have no effect.

use anyhow::{Result, bail, ensure};
use dilato_core::blur::is_all_wash;
use dilato_core::{Gains, Method, Noise};

use crate::parse::time::Time;
use crate::parse::values::{Balance, Pitch};
use crate::{Flag, Recipe, parameters};

const GAIN_OF_TRANSIENTS: &str = "gain transients";

impl Recipe {
    /// Those that say this recipe.
    pub fn flags(&self) -> Vec<Flag> {
        let flags = parameters().iter().filter_map(|parameter| {
            let is_needed = |text: &String| parameter.facts.unit.is_some() && parameter.facts.bare != Some(text);
            Some((&*parameter.name, Some(parameter.get(self)?).filter(is_needed)))
        });
        flags.collect()
    }

    fn has(&self, name: &str) -> bool {
        parameters().iter().any(|parameter| parameter.name == name && parameter.get(self).is_some())
    }

    fn unset(&mut self, name: &str) {
        parameters().iter().filter(|parameter| parameter.name == name).for_each(|parameter| parameter.unset(self));
    }

    pub fn is_endless(&self) -> bool {
        self.duration.and_then(Time::plain_seconds).is_some_and(f64::is_infinite)
    }

    /// Whether it says how long the output is.
    pub fn is_timed(&self) -> bool {
        self.factor.is_some() || self.duration.is_some() || self.timemap.is_some() || self.ramp.is_some()
    }

    /// Beside an endless duration, a factor is the pace and no length.
    pub fn has_two_lengths(&self) -> bool {
        self.factor.is_some() && self.duration.is_some() && !self.is_endless()
    }

    pub fn has_work(&self) -> bool {
        parameters().iter().any(|parameter| parameter.facts.is_work && parameter.get(self).is_some())
    }

    pub(crate) fn check(&self) -> Result<()> {
        for parameter in parameters().iter().filter(|parameter| parameter.get(self).is_some()) {
            let name = &parameter.name;
            if let Some(other) = parameter.facts.excludes.iter().find(|other| self.has(other)) {
                bail!("--{name} and --{other} do not go together");
            }
            if let Some(other) = parameter.facts.needs.filter(|other| !self.has(other)) {
                bail!("--{name} needs --{other}");
            }
        }
        ensure!(!self.has_two_lengths(), "--factor and --duration do not go together");
        for name in ["ramp", "timemap"].into_iter().filter(|_| self.is_endless()) {
            ensure!(!self.has(name), "--{name} needs an end, which --duration inf does not have");
        }
        let has_two_curves = matches!(self.pitch, Some(Pitch::Glide(_))) && self.pitchmap.is_some();
        ensure!(!has_two_curves, "--pitchmap goes with one number for --pitch, and not with a curve");
        Ok(())
    }

    /// What is set and would have no effect, each with the flag that leaves no use for it.
    fn unused(&self) -> Vec<(&'static str, String)> {
        use Method::*;
        let (method, noise) = (self.method.unwrap_or_default(), self.noise.unwrap_or_default());
        let unless = |methods: &[Method]| (!methods.contains(&method)).then(|| format!("--method {method}"));
        let by = |flag: &str, is_set: bool| is_set.then(|| flag.to_string());
        let is_wash = self.blur.and_then(Time::plain_seconds).is_some_and(is_all_wash);
        let no_noise = unless(&[Hybrid]).or(by("--blur", is_wash)).or(by("--room-tone", self.room_tone));
        let no_network = no_noise.clone().or(by(&format!("--noise {noise}"), noise != Noise::Wavenet));
        let no_hits = no_noise.clone().or(by("--texture", self.texture.is_some()));
        let is_shifted = ["pitch", "pitchmap", "pitch-follow", "formant-shift"].iter().any(|name| self.has(name));
        let uses: [(&[&str], _); 7] = [
            (&["texture", "room-tone", "blur", "gain", "stereo"], unless(&[Hybrid])),
            (&["sync"], unless(&[Sola, Saola, Vsola, Sasola, SubbandVsola])),
            (&["seed"], unless(&[Hybrid, FuzzyPv])),
            (&[GAIN_OF_TRANSIENTS, "noise"], no_noise),
            (&["routing", "no-hold", "no-envelope"], no_hits),
            (&["model", "beam", "engine", "device"], no_network),
            (&["formant"], by("a stretch with no --pitch, --pitchmap or --pitch-follow", !is_shifted)),
        ];
        let is_set = |name: &&&str| match **name {
            GAIN_OF_TRANSIENTS => self.gain.is_some_and(|Balance(gains)| gains.transients_db != 0.0),
            name => self.has(name),
        };
        let each = uses.into_iter().filter_map(|(names, cause)| Some((names, cause?)));
        each.flat_map(|(names, cause)| names.iter().filter(is_set).map(move |&name| (name, cause.clone()))).collect()
    }

    pub fn check_all_used(&self) -> Result<()> {
        self.unused().first().map_or(Ok(()), |(name, cause)| bail!("{cause} does not use --{name}"))
    }

    pub fn without_unused(mut self) -> Self {
        for (name, _) in self.unused() {
            match (name, &mut self.gain) {
                (GAIN_OF_TRANSIENTS, Some(Balance(gains))) => gains.transients_db = 0.0,
                _ => self.unset(name),
            }
        }
        self.gain.take_if(|gain| gain.0 == Gains::default());
        self
    }

    /// This recipe, with what it leaves unset taken from `base`. A timing is taken whole or not at all.
    pub fn over(&self, base: &Self) -> Self {
        let mut base = base.clone();
        if self.is_timed() {
            base.factor = None;
            base.ramp.take_if(|_| self.factor.is_some() || self.timemap.is_some() || self.freeze.is_some());
            base.freeze.take_if(|_| self.factor.is_some() || self.timemap.is_some() || self.ramp.is_some());
            base.duration = None;
        }
        let mut whole = self.clone();
        for parameter in parameters().iter().filter(|parameter| parameter.get(self).is_none()) {
            let _ = parameter.get(&base).map(|text| parameter.set(&mut whole, text.as_ref()));
        }
        whole
    }
}

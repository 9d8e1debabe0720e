//! What a run leaves for people: a table and a plot of its validations, samples to listen to, and events.

pub mod events;
pub mod losses;
pub mod samples;

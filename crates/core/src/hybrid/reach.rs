//! How far from a position a stage reads. The input and the output run at different speeds, so each has its own type.

use std::ops::{Add, Sub};

/// How far a stage reads in the output, and then how much further in the input, from where the map takes that.
#[derive(Clone, Copy, Default)]
pub struct Reach {
    pub output: OutputReach,
    pub input: InputReach,
}

macro_rules! distance {
    ($name:ident) => {
        /// In samples. It moves a position, and adds only to its own kind.
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
        pub struct $name(pub i64);

        impl Add for $name {
            type Output = Self;
            fn add(self, other: Self) -> Self {
                Self(self.0 + other.0)
            }
        }

        impl Add<$name> for i64 {
            type Output = i64;
            fn add(self, reach: $name) -> i64 {
                self + reach.0
            }
        }

        impl Sub<$name> for i64 {
            type Output = i64;
            fn sub(self, reach: $name) -> i64 {
                self - reach.0
            }
        }

        impl From<$name> for i64 {
            fn from(reach: $name) -> i64 {
                reach.0
            }
        }
    };
}

distance!(InputReach);
distance!(OutputReach);

impl OutputReach {
    /// For a window that is read at the input's own speed, or that has one length on both sides of the map.
    pub fn at_own_speed(self) -> InputReach {
        InputReach(self.0)
    }
}

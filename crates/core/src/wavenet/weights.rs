//! A network as plain numbers, which every engine reads.

use std::collections::BTreeMap;

use super::architecture::Architecture;

/// A row for each input, and a column for each output.
#[derive(Clone)]
pub struct Matrix {
    pub columns: usize,
    pub values: Vec<f32>,
}

impl Matrix {
    pub fn shape(&self) -> [usize; 2] {
        [self.values.len() / self.columns, self.columns]
    }

    pub fn rows(&self) -> Vec<Vec<f32>> {
        self.values.chunks_exact(self.columns).map(<[f32]>::to_vec).collect()
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut values = vec![0.0; self.shape()[0] * other.columns];
        for (sums, row) in values.chunks_exact_mut(other.columns).zip(self.values.chunks_exact(self.columns)) {
            for (weight, other_row) in row.iter().zip(other.values.chunks_exact(other.columns)) {
                sums.iter_mut().zip(other_row).for_each(|(sum, value)| *sum = weight.mul_add(*value, *sum));
            }
        }
        Self { columns: other.columns, values }
    }
}

pub type Matrices = BTreeMap<String, Matrix>;

/// `matrices` holds exactly those of `Architecture::shapes`.
#[derive(Clone)]
pub struct PlainNetwork {
    pub architecture: Architecture,
    pub matrices: Matrices,
}

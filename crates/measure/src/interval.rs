//! How far a mean may be off by chance.

use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::statistics::Statistics;

/// Half the width of the 95% confidence interval of the mean of independent values. It takes two of them.
pub fn half_width(values: &[f64]) -> Option<f64> {
    let count = values.len() as f64;
    let student = StudentsT::new(0.0, 1.0, count - 1.0).ok()?;
    Some(student.inverse_cdf(0.975) * (values.variance() / count).sqrt())
}

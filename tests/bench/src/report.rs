//! Figures, printed as Markdown tables.

use std::{fmt::Display, time::Duration};

pub fn heading(title: &str, columns: &[&str]) {
    println!("\n## {title}\n\n| {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len()));
}

pub fn row(name: impl Display, cells: impl IntoIterator<Item = String>) {
    println!("| {name} | {} |", Vec::from_iter(cells).join(" | "));
}

pub fn dollars(amount: f64) -> String {
    format!("${amount:.2}")
}

pub fn milliseconds(time: Duration) -> String {
    let time = time.as_secs_f64() * 1e3;
    format!("{time:.*} ms", if time < 5.0 { 2 } else { usize::from(time < 50.0) })
}

pub fn megabytes(bytes: usize) -> String {
    format!("{:.1} MB", bytes as f64 / 1e6)
}

pub fn ratio(ours: Duration, baseline: Duration) -> String {
    format!("{:.2}", ours.div_duration_f64(baseline))
}

pub fn percentile<T: Ord + Copy>(percent: usize, values: impl IntoIterator<Item = T>) -> T {
    let mut values = Vec::from_iter(values);
    values.sort();
    values[(values.len() * percent).div_ceil(100) - 1]
}

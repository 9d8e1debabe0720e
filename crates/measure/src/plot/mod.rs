//! Pictures, as PNG.

mod canvas;
pub mod charts;
mod panel;
pub mod sound;
pub mod spectrum;

pub fn check_name(path: &std::path::Path) -> anyhow::Result<()> {
    let is_png = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png"));
    anyhow::ensure!(is_png, "{}: the plot must end in .png", path.display());
    Ok(())
}

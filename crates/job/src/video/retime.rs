//! A time map as an expression for ffmpeg's `setpts` filter.

use dilato_time::timecode::FrameRate;

/// A timestamp this near to the grid of the frame rate belongs on it. Matroska rounds to milliseconds.
const GRID_SLACK_SECONDS: f64 = 0.0011;
/// A frame that starts this soon after a frozen moment is still the one that is frozen.
const FREEZE_SLACK_SECONDS: f64 = 0.0002;
/// Keeps frames that land halfway between two of the output from going either way by rounding.
const TIE_BREAK_SECONDS: f64 = 5e-6;

/// `points` are pairs of input and output seconds. The picture starts at the timestamp `origin`, and their input times
/// count from `skipped` after that.
pub fn expression(points: &[[f64; 2]], rate: FrameRate, origin: f64, skipped: f64) -> String {
    let first = points[0];
    let last = points[points.len() - 1];
    // Frames outside the map keep their speed, which puts them outside the output.
    let extended = [&[[first[0] - 1.0, first[1] - 1.0]], points, &[[last[0] + 1.0, last[1] + 1.0]]].concat();
    let mut lines: Vec<Line> = Vec::new();
    let mut slack = 0.0;
    for pair in extended.windows(2) {
        let ([input, output], [next_input, next_output]) = (pair[0], pair[1]);
        if next_input == input {
            slack = FREEZE_SLACK_SECONDS;
        } else {
            let factor = (next_output - output) / (next_input - input);
            lines.push(Line { from: input + std::mem::take(&mut slack), input, output, factor });
        }
    }
    let on_grid =
        format!("st(1,round(ld(0)*{rate})/({rate}));if(lt(abs(ld(1)-ld(0)),{GRID_SLACK_SECONDS}),ld(1),ld(0))");
    format!("st(0,T-({origin}));st(0,({on_grid})-{skipped});({}+{TIE_BREAK_SECONDS})/TB", search(&lines))
}

/// A straight piece of the map, which holds `from` an input time on.
struct Line {
    from: f64,
    input: f64,
    output: f64,
    factor: f64,
}

/// Halving keeps the expression shallow, since ffmpeg refuses one that is nested a hundred deep.
fn search(lines: &[Line]) -> String {
    if let [Line { input, output, factor, .. }] = lines {
        return format!("({output:.7})+(ld(0)-({input:.9}))*{factor:.10}");
    }
    let (earlier, later) = lines.split_at(lines.len() / 2);
    format!("if(lt(ld(0),{:.7}),{},{})", later[0].from, search(earlier), search(later))
}

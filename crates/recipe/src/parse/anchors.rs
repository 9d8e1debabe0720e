//! Time map files: Rubber Band's lines of `source_frame target_frame`.

use anyhow::{Context, Result, anyhow, ensure};
use dilato_core::{MapPoint, SetupError, Timing};

use super::entry::Entry;
use super::header::Names;
use super::table::Table;
use super::time::Clock;
use super::unit::Unit;

const NAMES: Names = Names {
    words: [
        "source src input in from original orig old",
        "target tgt output out to destination dest dst stretched new",
    ],
    is_second_a_pitch: false,
    pair: "a source and a target",
    remedy: "source and target",
};
/// The label of a point that is no anchor.
const CURVE: &str = "curve";

#[derive(Clone, Debug)]
struct Point {
    line: usize,
    times: [Entry; 2],
    is_anchor: bool,
}

#[derive(Clone, Debug)]
pub struct Anchors {
    points: Vec<Point>,
}

impl Anchors {
    pub fn parse(text: &str) -> Result<Self> {
        let points = Table::parse(text, NAMES)?.map_points(|point| {
            let times = [Entry::parse(&point.pair[0])?, Entry::parse(&point.pair[1])?];
            let has_clock_unit =
                point.pair.iter().any(|value| matches!(value.unit, Some(Unit::Seconds | Unit::Milliseconds)));
            let is_bare = times.iter().any(|time| matches!(time, Entry::Bare { .. }));
            ensure!(!(has_clock_unit && is_bare), "only one of the two columns has a unit; give both one");
            let is_anchor = !point.cells.iter().any(|cell| cell.eq_ignore_ascii_case(CURVE));
            Ok(Point { line: point.line, times, is_anchor })
        });
        Ok(Self { points: points? })
    }

    fn in_frames(&self, clock: &Clock) -> Result<Vec<MapPoint>> {
        let in_frames = |&Point { times: [source, target], is_anchor, .. }: &Point| -> Result<_> {
            Ok(MapPoint::new(clock.position(source.time(clock)?)?, clock.target(target.time(clock)?)?, is_anchor))
        };
        let points = self.points.iter().map(|point| in_frames(point).with_context(|| format!("line {}", point.line)));
        let points = points.collect::<Result<Vec<_>>>()?;
        // Points that are out of order are told of first.
        if let Some(last) = self.points.last().filter(|_| points.is_sorted_by_key(|point| point.input)) {
            Entry::check_meant_as_samples(last.times[0], clock).with_context(|| format!("line {}", last.line))?;
        }
        Ok(points)
    }

    /// The frame of the input before the first point. `None` if the map is one factor, which holds from the start.
    pub fn first_point(&self, clock: &Clock, is_fitted: bool) -> Result<Option<u64>> {
        let mut points = self.in_frames(clock)?;
        points.retain(|point| (point.input, point.output) != (0, 0));
        Ok(match points[..] {
            [only] if only.input != only.output && !is_fitted => None,
            _ => points.first().map(|first| first.input.saturating_sub(1)),
        })
    }

    /// `end` is a last point that fixes the whole length; points at or past its source give way to it.
    pub fn timing(&self, clock: &Clock, end: Option<(u64, u64)>) -> Result<Timing> {
        let mut points = self.in_frames(clock)?;
        let explain = |count: usize| {
            move |error| match error {
                SetupError::Point { index, cause, .. } if index < count => {
                    anyhow!("line {}: this point {cause}", self.points[index].line)
                }
                SetupError::Point { cause, .. } => anyhow!("the end that --factor or --duration sets {cause}"),
                other => other.into(),
            }
        };
        let whole = Timing::from_points(&points);
        let Some((input, output)) = end.filter(|_| !matches!(whole, Err(SetupError::Point { .. }))) else {
            return whole.map_err(explain(points.len()));
        };
        if let Some(freeze) = whole.ok().filter(|timing| timing.frozen_at().is_some()) {
            return Ok(freeze.fit(input, output)?);
        }
        points.retain(|point| point.input < input);
        let count = points.len();
        points.push(MapPoint::new(input, output, true));
        Timing::from_points(&points).map_err(explain(count))
    }
}

/// A file that `Anchors` reads, and Rubber Band too if nothing is frozen.
pub fn text_of(points: &[MapPoint], rate: u32) -> String {
    let line = |point: &MapPoint| {
        let label = if point.is_anchor { String::new() } else { format!(" {CURVE}") };
        format!("{} {}{label}\n", point.input, point.output)
    };
    let lines: String = points.iter().map(line).collect();
    format!("# A time map: source and target, in samples at {rate} Hz\n# {}\n{lines}", dilato_files::mark::BLANK)
}

#[cfg(test)]
mod tests {
    use dilato_files::decode_text;
    use dilato_time::timecode::FrameRate;

    use super::*;

    fn timing(bytes: &[u8]) -> Result<Timing> {
        Anchors::parse(&decode_text(bytes)?)?.timing(&Clock::new(1000, None), None)
    }

    #[test]
    fn every_way_of_saving_gives_one_map() {
        let expected = Timing::anchors(&[(1500, 3000), (2000, 8000)]).unwrap();
        let forms = [
            "1500 3000\n2000 8000",
            "\u{feff}0 0\r\n1500\t3000\r\n\r\n2000\t8000\r\n",
            "# hits\rsource,target\r1500,3000 # first\r\"2000\",\"8000\",\r,,\r",
            "Take 2\nsource_frame;target_frame\n1,5s;3s\n0:02 ; 8000.0\n",
            "target source\n3000 1500\n8000 2000",
            "Label,Output (ms),Input (s)\nhit 1,3000,1.5\n\"a, b #2\",8000,2",
            "#;Source;Target;Note\n;s;samples;\n1;1,5;3.000;C#4\n2;2;8.000;",
            "source\ttarget\nms\tms\n1500\t3000\tdoor 2\n2000\t\t8000",
            "\"1,500\",\"3,000\"\n2'000,8\u{a0}000",
            "1500 3000 first hit 1\nkick 2000 8000",
            "f# 1500 3000\n2000 8000 F",
            "source (s),target (ms)\n1.5e+00,3E3\n2,8.0e3",
            "  1.5s   3000ms\n2 s, 8 s // end\n",
            "# source (s)  target (ms)\n1.5 3000\n2 8000",
            "# target source\n3.000000000000000000e+03 1500\n8.000000000000000000e+03 2000",
            "# target_s,source_s\n3.0e+00,1.5e+00\n8.0e+00,2.0e+00",
            "# Columns: target time in s, source time in s\n3 1.5\n8 2",
            "% All times are in seconds.\n1.5 3\n2 8",
            "# from the door to the second hit\n1500 3000\n2000 8000",
            "# A time map: source and target, in samples at 2000 Hz\n3000 6000\n4000 16000",
            "Hit #1,1500,3000\nHit #2,2000,8000",
            "Hit #1 1500 3000\nHit #2 2000 8000",
            "name,source,target,note\nHit #1,1500,3000,door; wood\nEnd,2000,8000,\"two\nlines\"",
            "1500 3000 door; wood, 2\n2000 8000 a|b",
            "1500,take 2,3000\n2000,take 3,8000",
            "source;take;target\n1500;2;3000\n2000;;8000",
            "2024 mix\nScene 12, take 3\nsource,target\n1500,3000\n#1700,4000\n2000,8000",
            "808 kick\t1500\t3000\n2nd\t2000\t8000",
        ];
        for form in forms {
            assert_eq!(timing(form.as_bytes()).expect(form), expected, "{form}");
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(
                    timing(&format!("\u{feff}{form}").encode_utf16().flat_map(order).collect::<Vec<_>>()).unwrap(),
                    expected,
                    "{form}"
                );
            }
        }
    }

    #[test]
    fn faults_name_their_line() {
        let faults = [
            ("# c\n100 200\n\n90 300", "line 4"),
            ("100 200\n200 150", "line 2"),
            ("100 200\nx y", "line 2"),
            ("1.5 3", "line 1"),
            ("1,500 3,000", "line 1"),
            ("1.000;3.000", "line 1"),
            ("-5 10", "line 1"),
            ("1 100000", "line 1"),
            ("1,500\t3,000", "line 1"),
            ("source,target\n1,500,3,000", "line 2"),
            ("1 100 200", "line 1"),
            ("NaN,200\n300,600", "line 1"),
            ("１００,２００\n300,600", "line 1"),
            ("source,target\nsoon,200\n300,600", "line 2"),
            ("100,200\n#DIV/0!,400\n300,600", "line 2"),
            ("source,target,take\n,400,500\n900,3000,2", "line 2"),
            ("source\ttarget\ttake\n100\t\t500\n900\t3000", "line 2"),
            ("100,200,\n300,,400", "line 2"),
            (",200\n300,400", "line 1"),
            ("100.0 200.0\n200.0 800.0", "line 2"),
            ("1 2\n2 8", "line 2"),
            ("source (beats),target (beats)\n100,200", "line 2"),
            ("source (ms),target\n100,200", "line 2"),
            ("name,source,target\n#1,100,200\n#2,300,600\nend,400,800", "line 2"),
            ("100,200,\"door\n300,600\n400,800,\"wood", "line 1"),
        ];
        for (text, line) in faults {
            let message = format!("{:#}", timing(text.as_bytes()).unwrap_err());
            assert!(message.starts_with(line), "{text}: {message}");
        }
    }

    #[test]
    fn the_times_of_film_are_read_in_any_table() {
        let clock = Clock::new(30_000, FrameRate::parse("29.97"));
        let forms = [
            "00:00:00:15 00:01:00;02",
            "00:00:00;15;00:01:00;02;slow",
            "Source,Target\n00;00;00;15,00;01;00;02",
            "15f\t1800 F",
            "15 f 1800f# slow",
            "source (samples),target\n15015,\"00:01:00;02\"",
        ];
        for form in forms {
            let found = Anchors::parse(form).and_then(|map| map.timing(&clock, None));
            assert_eq!(found.unwrap(), Timing::anchors(&[(15_015, 1_801_800)]).unwrap(), "{form}");
        }
        for (text, cause) in [("source_frame target_frame\n15 1800", "15f"), ("15 frames, 1800 frames", "samples")] {
            let message = format!("{:#}", Anchors::parse(text).unwrap().timing(&clock, None).unwrap_err());
            assert!(message.starts_with("line ") && message.contains(cause), "{message}");
        }
    }

    #[test]
    fn a_saved_freeze_takes_a_new_length() {
        let saved = Anchors::parse(&text_of(&Timing::freeze(500, 2000).unwrap().points(3000), 1000)).unwrap();
        let found = saved.timing(&Clock::new(1000, None), Some((3000, 7000)));
        assert_eq!(found.unwrap(), Timing::freeze(500, 7000).unwrap());
    }

    #[test]
    fn a_saved_map_is_read_back() {
        let points = Timing::ramp(&[(100, 1.0), (3000, 8.0)]).unwrap().points(5000);
        assert_eq!(timing(text_of(&points, 1000).as_bytes()).unwrap(), Timing::from_points(&points).unwrap());
    }
}

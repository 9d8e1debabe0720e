//! The player and the effect at the pace of a real clock: 48 kHz stereo in blocks of 128, with the controls moving all the time.
//! The player runs once more with no thread but the one that plays it.
//!
//!     cargo bench --bench live -- [FILE] [SECONDS]

use std::f64::consts::TAU;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use dilato::{Controls, Effect, Options, Player, Remote, Timing};
use dilato_audio::Reader;
use dilato_core::dsp::Signal;
use dilato_core::dsp::random::gaussian_noise;
use dilato_core::dsp::resample::resample;
use dilato_core::live::priority::Priority;
use dilato_core::source::InMemory;

const RATE: usize = 48_000;
const BLOCK: usize = 128;
/// What a sound card holds while a single thread works.
const CARD_SECONDS: f64 = 0.05;

/// Calls `process` as a sound card would, from a thread of high priority, until `each` says to stop. Both are given
/// the time and the block. Returns the longest call.
fn run(mut process: impl FnMut(f64, &mut [f32]) + Send, mut each: impl FnMut(f64, &[f32]) -> bool + Send) -> Duration {
    let (start, mut block, mut longest) = (Instant::now(), [0.0; 2 * BLOCK], Duration::ZERO);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            Priority::Audio.request();
            for time in (0..).map(|count| (count * BLOCK) as f64 / RATE as f64) {
                std::thread::sleep(Duration::from_secs_f64(time).saturating_sub(start.elapsed()));
                let called = Instant::now();
                process(time, &mut block);
                longest = longest.max(called.elapsed());
                if !each(time, &block) {
                    break;
                }
            }
        });
    });
    longest
}

fn change(remote: &Remote, edit: impl FnOnce(&mut Controls)) {
    let mut controls = remote.controls();
    edit(&mut controls);
    remote.set_controls(controls);
}

/// The processor time of all threads, on Linux.
fn cpu_seconds() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/stat").ok()?;
    let ticks = status.rsplit(')').next()?.split_whitespace().skip(11).take(2).map(|field| field.parse::<f64>().ok());
    Some(ticks.sum::<Option<f64>>()? / 100.0)
}

fn source(path: Option<&String>) -> Result<Vec<f32>> {
    let Some(path) = path else {
        let sound = |n: usize, noise: f32| {
            let time = (n / 2) as f64 / RATE as f64;
            let harmonic =
                |k: u32| (TAU * f64::from(k) * (180.0 * time + (TAU * 5.0 * time).sin())).sin() / f64::from(k);
            (0.1 * (1..12).map(harmonic).sum::<f64>()) as f32
                + noise * (0.01 + 0.3 * (-30.0 * (time % 0.7)).exp() as f32)
        };
        return Ok((0..)
            .zip(gaussian_noise(1, 0..30 * RATE as i64).channels.remove(0))
            .map(|(n, x)| sound(n, x))
            .collect());
    };
    let (mut reader, mut block) = (Reader::open(path.as_ref())?, Vec::new());
    let mut sound = Signal::empty(reader.header.spec.channels, 0);
    while reader.read(&mut block)? {
        sound.push_interleaved(&block);
    }
    sound.channels.resize(2, sound.channels[0].clone());
    Ok(resample(&sound, RATE as f64 / f64::from(reader.header.spec.rate)).interleaved())
}

fn move_controls(remote: &Remote, time: f64) {
    let wave = |period: f64| (TAU * time / period).sin();
    change(remote, |controls| {
        controls.factor = 8.0 * 4f64.powf(wave(7.0));
        controls.pitch_semitones = 7.0 * wave(5.0);
        [controls.gains.sines_db, controls.gains.transients_db, controls.gains.noise_db] =
            [3.0, 4.0, 6.0].map(|period| 6.0 * wave(period) as f32);
        (controls.frozen, controls.texture) = (time % 9.0 > 8.0, time % 13.0 > 10.0);
        (controls.reversed, controls.blur_seconds) = (time % 11.0 > 8.5, 10.0 * wave(17.0).max(0.0).powi(6));
    });
}

/// The share of one core that `work` takes, if it lasts for `seconds`.
fn load_of<T>(seconds: f64, work: impl FnOnce() -> T) -> (String, T) {
    let (before, result, after) = (cpu_seconds(), work(), cpu_seconds());
    (before.zip(after).map_or("unknown".into(), |(a, b)| format!("{:.0} %", 100.0 * (b - a) / seconds)), result)
}

/// Runs `process` for `seconds` while the controls move, and prints what that cost.
fn load(name: &str, remote: &Remote, seconds: f64, process: impl FnMut(f64, &mut [f32]) + Send) {
    let each = |time: f64, _: &[f32]| {
        move_controls(remote, time);
        time < seconds
    };
    let (share, longest) = load_of(seconds, || run(process, each));
    let dropouts = remote.dropouts();
    println!("{name}, {seconds} s: {dropouts} dropouts, {share} of one core, longest audio call {longest:.2?}");
}

fn looped() -> Options {
    let mut options = Options::default();
    options.looped = true;
    options
}

/// Gives what seeks every 4 s, when it is told the time.
fn seeker(remote: Remote, frames: usize) -> impl FnMut(f64) {
    let mut seeks = 0u32;
    move |time| {
        if time > 4.0 * f64::from(seeks + 1) {
            seeks += 1;
            remote.seek(u64::from(seeks) * 234_567 % frames as u64);
        }
    }
}

fn load_player(sound: &[f32], seconds: f64) -> Result<()> {
    let mut player = Player::new(sound, RATE as u32, 2, 8.0, &looped())?;
    let mut seek = seeker(player.remote(), sound.len() / 2);
    load("the player", &player.remote(), seconds, |time, block| {
        seek(time);
        player.process(block);
    });
    Ok(())
}

/// One thread fills a card's buffer whenever that has room, and renders in between.
fn load_one_thread(name: &str, sound: &[f32], seconds: f64, controls_move: bool) -> Result<()> {
    let source = Arc::new(InMemory { sample_rate: RATE as u32, channels: 2, samples: sound.to_vec() });
    let (rate, timing) = (RATE as u32, Timing::factor(8.0)?);
    let (mut player, mut work) =
        dilato_core::Player::without_threads(source, rate, &timing, &looped(), dilato_core::kernel_only)?;
    let (remote, mut block, mut longest, mut late) = (player.remote(), [0.0; 2 * BLOCK], Duration::ZERO, 0);
    let mut seek = seeker(player.remote(), sound.len() / 2);
    let play = || {
        Priority::Audio.request();
        let start = Instant::now();
        for time in (0..).map(|count| (count * BLOCK) as f64 / RATE as f64).take_while(|&time| time < seconds) {
            if controls_move {
                move_controls(&remote, time);
                seek(time);
            }
            player.process(&mut block);
            late += u64::from(start.elapsed().as_secs_f64() > time + CARD_SECONDS);
            while let Some(wait) = Duration::from_secs_f64(time).checked_sub(start.elapsed()) {
                let began = Instant::now();
                if work.step() { longest = longest.max(began.elapsed()) } else { std::thread::sleep(wait) }
            }
        }
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let (share, ()) = load_of(seconds, || pool.install(play));
    let dropouts = remote.dropouts() + late;
    println!("{name}, {seconds} s: {dropouts} dropouts, {share} of one core, longest step {longest:.0?}");
    Ok(())
}

/// A take starts every 4 s.
fn load_effect(sound: &[f32], seconds: f64) -> Result<()> {
    let mut effect = Effect::with_max_frames(RATE as u32, 2, 8.0, &Options::default(), BLOCK)?;
    let name = format!("the effect, {:.0} ms late", 1000.0 * effect.latency() as f64 / RATE as f64);
    let mut input = sound.iter().cycle();
    load(&name, &effect.remote(), seconds, |time, block| {
        block.iter_mut().zip(&mut input).for_each(|(sample, input)| *sample = *input);
        effect.set_slow(time % 4.0 > 0.3);
        effect.process(block);
    });
    Ok(())
}

/// The time from a change until the output's zero crossings show it, over several tries.
fn response(name: &str, sound: &[f32], switch: impl Fn(&Remote, bool) + Sync) -> Result<()> {
    let mut player = Player::new(sound, RATE as u32, 2, 8.0, &Options::default())?;
    let (remote, mut is_on, mut changed, mut delays) = (player.remote(), false, None, Vec::new());
    run(
        |_, block| player.process(block),
        |time, block| {
            let left: Vec<f32> = block.iter().copied().step_by(2).collect();
            let is_high = left.windows(2).filter(|pair| pair[0] * pair[1] < 0.0).count() > 16;
            delays.extend(changed.take_if(|_| is_high == is_on).map(|at: f64| 1000.0 * (time - at)));
            if changed.is_none() && time > 1.0 + 0.613 * delays.len() as f64 {
                (is_on, changed) = (!is_on, Some(time));
                switch(&remote, is_on);
            }
            delays.len() < 12 && time < 20.0
        },
    );
    delays.sort_by(f64::total_cmp);
    println!("{name} is heard after {:.0} ms, and at most {:.0}", delays[delays.len() / 2], delays[delays.len() - 1]);
    Ok(())
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let (sound, seconds) = (source(arguments.first())?, arguments.get(1).map_or(Ok(60.0), |seconds| seconds.parse())?);
    load_player(&sound, seconds)?;
    load_one_thread("a single thread", &sound, seconds / 2.0, true)?;
    load_one_thread("a single thread, with the controls at rest", &sound, seconds / 4.0, false)?;
    load_effect(&sound, seconds / 2.0)?;

    // 2 kHz for a minute, and then 4 kHz.
    let sample =
        |n: usize| (TAU * 2000.0 * (1 + n / (120 * RATE)) as f64 * (n / 2) as f64 / RATE as f64).sin() as f32 / 2.0;
    let tones: Vec<f32> = (0..240 * RATE).map(sample).collect();
    response("a change of pitch", &tones, |remote, on| {
        change(remote, |controls| controls.pitch_semitones = if on { 12.0 } else { 0.0 })
    })?;
    response("a seek to a new place", &tones, |remote, on| {
        remote.seek((remote.position() + 200_000) % (55 * RATE as u64) + if on { 62 * RATE as u64 } else { 0 });
    })
}

use dilato::{Device, Engine, Noise, Options, Stereo, stretch};

use crate::signals::*;
use crate::{factor, mono, options};

#[test]
fn a_tone_keeps_its_pitch_and_level_to_both_ends() {
    for (hz, ratio) in [(55.0, 4.0), (440.0, 8.0), (3001.0, 0.5), (220.0, 40.0)] {
        let input = tone(hz, if ratio > 8.0 { 6000 } else { 30_000 }, RATE);
        let output = mono(&input, &factor(ratio), &Options::default());
        assert!(cents_from(hz, &output, RATE).abs() < 1.0, "{hz} Hz at {ratio}x");
        for piece in output.chunks_exact(2400).chain(output.rchunks(2400).take(1)) {
            assert!((level_db(piece) - level_db(&input)).abs() < 0.5, "{hz} Hz at {ratio}x");
        }
    }
}

#[test]
fn hiss_keeps_its_level_with_every_kind_of_noise() {
    let input = hiss(1, 22_050);
    for noise in [Noise::Wavenet, Noise::White, Noise::Morph] {
        let output = mono(&input, &factor(4.0), &options(|options| options.noise = noise));
        assert!(output.chunks(4410).all(|piece| (level_db(piece) - level_db(&input)).abs() < 1.5), "{noise:?}");
    }
}

/// Hiss is made without the network.
#[test]
fn the_networks_crackle_keeps_its_level() {
    let input = snaps(1, 600, 22_000);
    let output = mono(&input, &factor(4.0), &Options::default());
    assert!((level_db(&output) - level_db(&input)).abs() < 1.5, "{} for {}", level_db(&output), level_db(&input));
}

#[cfg(feature = "candle")]
#[test]
fn candle_makes_hiss_of_the_right_level_too() {
    let input = hiss(1, 2000);
    let output = mono(&input, &factor(2.0), &options(|options| options.engine = Engine::Candle(Device::Cpu)));
    assert!((level_db(&output) - level_db(&input)).abs() < 1.0);

    // The envelope would give any noise that level. Only the same network makes the kernel's crackle from a seed.
    let input = sum(&snaps(1, 600, 4000), &scaled(&hiss(9, 4000), 0.003));
    let output = mono(&input, &factor(2.0), &options(|options| options.engine = Engine::Candle(Device::Cpu)));
    let difference_db = |options: &Options| {
        level_db(&sum(&output, &scaled(&mono(&input, &factor(2.0), options), -1.0))) - level_db(&output)
    };
    let from_the_kernel = difference_db(&Options::default());
    assert!((-140.0..-30.0).contains(&from_the_kernel), "{from_the_kernel}");
    assert!(difference_db(&options(|options| options.seed = 1)) > -3.0);
}

#[cfg(not(feature = "candle"))]
#[test]
fn without_candle_its_engine_names_the_feature() {
    let options = options(|options| options.engine = Engine::Candle(Device::Cpu));
    assert!(
        stretch(&hiss(1, 2000), RATE, 1, &factor(2.0), &options).unwrap_err().to_string().contains("feature `candle`")
    );
}

#[test]
fn a_click_comes_once_at_full_height_on_its_mapped_time() {
    let places = [0, 9000, 11_000, 21_990];
    for bed in [vec![0.0; 22_000], scaled(&hiss(1, 22_000), 0.03)] {
        for ratio in [0.5, 4.0, 8.0] {
            let output = mono(&sum(&clicks(&places, 22_000), &bed), &factor(ratio), &Options::default());
            let found = loud_places(&output);
            assert_eq!(found, places.map(|place| (place as f64 * ratio) as usize), "{ratio}x");
            assert!(found.iter().all(|&place| (output[place] - 0.8).abs() < 0.02));
        }
    }
}

#[test]
fn a_click_on_a_tone_comes_once_and_leaves_the_tone_alone() {
    let bed = scaled(&tone(300.0, 30_000, RATE), 0.4);
    let output = mono(&sum(&bed, &clicks(&[15_000], 30_000)), &factor(8.0), &Options::default());
    assert_eq!(loud_places(&output), [120_000]);
    assert!(output.chunks_exact(1470).all(|piece| (level_db(piece) - level_db(&bed)).abs() < 0.5));
}

#[test]
fn a_click_on_a_tone_is_a_hit_in_spite_of_its_echoes() {
    let dull = |w: &[f32]| 0.0065 * (w[0] + 4.0 * w[1] + 6.0 * w[2] + 4.0 * w[3] + w[4]);
    let bed = sum(&scaled(&tone(440.0, 30_000, RATE), 0.6), &hiss(1, 30_004).windows(5).map(dull).collect::<Vec<_>>());
    let echoes = scaled(&clicks(&[13_500, 14_200, 14_900, 15_600, 16_300, 17_000, 17_700], 30_000), 0.055);
    let input = sum(&sum(&bed, &scaled(&clicks(&[12_000], 30_000), 0.6)), &echoes);
    let output = mono(&input, &factor(8.0), &Options::default());
    let steps: Vec<f32> = output.windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert_eq!(loud_places(&steps), [95_999, 96_000]);
}

#[test]
fn bursts_in_a_texture_grow_no_spikes() {
    let gain = |n: usize| if (3000..3400).contains(&(n % 6000)) { 0.6 } else { 0.2 };
    let input: Vec<f32> = hiss(1, 44_100).iter().enumerate().map(|(n, x)| x * gain(n)).collect();
    let peak = |samples: &[f32]| samples.iter().fold(0.0f32, |peak, x| peak.max(x.abs()));
    let growth = peak(&mono(&input, &factor(8.0), &Options::default())) / peak(&input);
    assert!((0.7..1.8).contains(&growth), "{growth}");
}

#[test]
fn a_burst_casts_no_echo_before_itself() {
    let low: Vec<f32> = hiss(1, 10_100).windows(100).map(|run| run.iter().sum::<f32>() / 4.0).collect();
    for burst in [hiss(1, 10_000), low, tone(200.0, 10_000, RATE)] {
        let output = mono(&[vec![0.0; 10_000], burst.clone()].concat(), &factor(8.0), &Options::default());
        assert!(level_db(&output[70_000..79_700]) < level_db(&burst) - 40.0);
        assert!((level_db(&output[80_000..90_000]) - level_db(&burst)).abs() < 3.0);
    }
}

#[test]
fn a_quiet_bed_does_not_swell_into_a_hit() {
    let decay = |sound: Vec<f32>| sound.iter().zip(0..).map(|(x, n)| x * (n as f32 / -1500.0).exp()).collect();
    let bed = scaled(&tone(900.0, 30_000, RATE), 0.004);
    for hit in [hiss(1, 15_000), tone(200.0, 15_000, RATE), tone(1000.0, 15_000, RATE)] {
        let output = mono(&sum(&bed, &[vec![0.0; 15_000], decay(hit)].concat()), &factor(8.0), &Options::default());
        for piece in output[110_000..119_800].chunks(490) {
            assert!((level_db(piece) - level_db(&bed)).abs() < 1.5, "{}", level_db(piece) - level_db(&bed));
        }
    }
}

#[test]
fn silence_stays_silent() {
    assert!(mono(&[0.0; 5000], &factor(8.0), &Options::default()).iter().all(|&x| x == 0.0));
    let output = mono(&[mixture(10_000), vec![0.0; 50_000]].concat(), &factor(4.0), &Options::default());
    assert!(output[140_000..].iter().all(|&x| x == 0.0));
}

#[test]
fn linked_channels_keep_their_relations() {
    let sound = mixture(15_000);
    for gains in [&[1.0, 1.0][..], &[1.0, -0.5], &[0.0, 1.0], &[1.0, 0.0, 1.0, -0.25, 0.5]] {
        let input = interleave(&gains.iter().map(|&gain| scaled(&sound, gain)).collect::<Vec<_>>());
        let output = stretch(&input, RATE, gains.len(), &factor(4.0), &Options::default()).unwrap();
        let lead = channel(&output, gains.iter().position(|&gain| gain == 1.0).unwrap(), gains.len());
        assert!((level_db(&lead) - level_db(&sound)).abs() < 1.5);
        for (index, &gain) in gains.iter().enumerate() {
            let allowed = if gain == 1.0 || gain == 0.0 { 0.0 } else { 1e-4 };
            assert!(
                largest_difference(&channel(&output, index, gains.len()), &scaled(&lead, gain)) <= allowed,
                "{gains:?}"
            );
        }
    }
}

#[test]
fn no_channel_leaks_into_another() {
    for (count, stereo) in [(2, Stereo::Linked), (2, Stereo::Independent), (32, Stereo::Linked)] {
        let hz = |index: usize| 300.0 + 100.0 * index as f64;
        let input = interleave(&(0..count).map(|index| tone(hz(index), 4000, 8000)).collect::<Vec<_>>());
        let output = stretch(&input, 8000, count, &factor(3.0), &options(|options| options.stereo = stereo)).unwrap();
        for index in 0..count {
            // This filter has a zero at the channel's own tone, and leaves the others.
            let (own, twice_cosine) =
                (channel(&output, index, count), 2.0 * (hz(index) / 8000.0 * std::f64::consts::TAU).cos() as f32);
            let rest: Vec<f32> = own.windows(3).map(|x| x[0] - twice_cosine * x[1] + x[2]).collect();
            assert!(
                (level_db(&own) + 9.03).abs() < 0.5 && level_db(&rest) < -70.0,
                "{index} of {count}: {}",
                level_db(&rest)
            );
        }
    }
}

#[test]
fn every_rate_keeps_its_top_octave() {
    for rate in [8000, 22_050, 48_000, 96_000, 384_000] {
        // Differences of hiss have nearly all of their power in the top octave.
        let input: Vec<f32> = hiss(2, rate as usize / 5).windows(3).map(|x| x[0] - 2.0 * x[1] + x[2]).collect();
        let output = stretch(&input, rate, 1, &factor(3.0), &Options::default()).unwrap();
        assert!(
            (level_db(&output) - level_db(&input)).abs() < 0.5,
            "{rate} Hz: {}",
            level_db(&output) - level_db(&input)
        );
    }
}

#[test]
fn very_quiet_and_very_hot_sounds_keep_their_level() {
    for gain in [1e-7, 1e6] {
        let input = scaled(&sum(&hiss(1, 12_000), &tone(500.0, 12_000, RATE)), gain);
        assert!((level_db(&mono(&input, &factor(4.0), &Options::default())) - level_db(&input)).abs() < 0.5, "{gain}");
    }
}

#[test]
fn an_offset_from_zero_stays_an_offset() {
    let input = sum(&scaled(&hiss(1, 20_000), 0.1), &[0.25; 20_000]);
    for piece in mono(&input, &factor(4.0), &Options::default()).chunks(2000) {
        assert!((piece.iter().sum::<f32>() / 2000.0 - 0.25).abs() < 0.01);
    }
}

fn assert_no_seam_and_no_period(output: &[f32], of_segments_db: f64) {
    // Blocks are 256 samples and segments a multiple of that, so folding the power by either would show a seam.
    for (period, allowed_db) in [(256, 0.15), (8192, of_segments_db)] {
        let folded = |cell: usize| {
            output.chunks_exact(period).flat_map(|chunk| &chunk[cell * 64..][..64]).copied().collect::<Vec<_>>()
        };
        let worst = (0..period / 64).map(|cell| (level_db(&folded(cell)) - level_db(output)).abs()).fold(0.0, f64::max);
        assert!(worst < allowed_db, "{period}: {worst}");
    }
    for lag in (1..=32).map(|segments| segments * 8192) {
        let product: f32 = output.iter().zip(&output[lag..]).map(|(a, b)| a * b).sum();
        assert!((product / output.iter().map(|x| x * x).sum::<f32>()).abs() < 0.01, "{lag}");
    }
}

#[test]
fn hiss_at_50x_has_no_seam_and_no_period() {
    assert_no_seam_and_no_period(&mono(&hiss(1, 13_200), &factor(50.0), &Options::default()), 0.6);
}

#[test]
fn the_networks_crackle_at_100x_has_no_seam_and_no_period() {
    let [output, white] = [Noise::Wavenet, Noise::White]
        .map(|noise| mono(&snaps(1, 600, 26_400), &factor(100.0), &options(|options| options.noise = noise)));
    assert!(roughness(&output) > 2.0 * roughness(&white), "{} and {}", roughness(&output), roughness(&white));
    // A few loud snaps would else decide each fold's power.
    let limit = 10f32.powf(level_db(&output) as f32 / 20.0);
    let clipped = Vec::from_iter(output.iter().map(|sample| sample.clamp(-limit, limit)));
    // Chance gives up to 0.8 dB at any period. Where two segments cross they are smoother, and lose 0.5 dB less.
    assert_no_seam_and_no_period(&clipped, 1.0);
}

/// Short grains over quiet hiss, `count` of them in 30,000 samples.
fn crackle(count: usize) -> Vec<f32> {
    let (mut sound, mut random) = (scaled(&hiss(1, 30_000), 0.1), fastrand::Rng::with_seed(2));
    for _ in 0..count {
        let (start, gain) = (random.usize(..29_900), 0.2 + 0.4 * random.f32());
        sound[start..].iter_mut().zip(hiss(start as u64, 40)).for_each(|(x, grain)| *x += gain * grain);
    }
    sound
}

fn roughness(samples: &[f32]) -> f64 {
    level_db(samples) - samples.chunks(64).map(level_db).sum::<f64>() / samples.chunks(64).len() as f64
}

#[test]
fn the_network_keeps_crackle_that_white_noise_loses() {
    let input = crackle(120);
    let [network, white] = [Noise::Wavenet, Noise::White]
        .map(|noise| roughness(&mono(&input, &factor(4.0), &options(|o| o.noise = noise))));
    assert!(
        (network - roughness(&input)).abs() < 0.5 * (white - roughness(&input)).abs(),
        "{network} {white} {}",
        roughness(&input)
    );
}

#[test]
fn sparse_snaps_keep_the_quiet_between_them() {
    let mut input = scaled(&hiss(1, 132_300), 0.01);
    let mut random = fastrand::Rng::with_seed(3);
    for start in (0..90).map(|_| random.usize(..132_200)) {
        input[start..].iter_mut().zip(hiss(start as u64, 40)).for_each(|(x, snap)| *x += snap);
    }
    // Snaps so far apart are moved, and not made anew, so the network can do no better here than white noise.
    let bed = level_db(&scaled(&hiss(1, 132_300), 0.01));
    for noise in [Noise::Wavenet, Noise::White] {
        let output = mono(&input, &factor(8.0), &options(|options| options.noise = noise));
        let quiet = output.chunks(512).filter(|piece| (level_db(piece) - bed).abs() < 3.0).count();
        assert!(quiet * 512 > output.len() * 8 / 10, "{noise:?}: {quiet} of {}", output.len() / 512);
    }
}

#[test]
fn crackle_goes_on_beside_a_hit_and_hiss_stays_smooth() {
    let ringing = hiss(9, 15_000).into_iter().zip(0..).map(|(x, n)| 6.0 * x * (n as f32 / -300.0).exp());
    let hit: Vec<f32> = std::iter::repeat_n(0.0, 15_000).chain(ringing).collect();
    for bed in [crackle(200), crackle(0)] {
        let output = mono(&sum(&bed, &hit), &factor(8.0), &Options::default());
        let (found, wanted) = (roughness(&output[90_000..110_000]), roughness(&bed));
        assert!((found - wanted).abs() < 0.1 + 0.4 * wanted, "{found} {wanted}");
        assert!(roughness(&output[120_600..122_000]) < 1.0, "the hit's own tail is smooth");
    }
}

#[test]
fn snaps_gain_no_tones() {
    let input = crackle(20);
    let tones = options(|o| (o.gains.transients_db, o.gains.noise_db) = (f32::NEG_INFINITY, f32::NEG_INFINITY));
    let output = mono(&input, &factor(8.0), &tones);
    assert!(level_db(&output[40_000..200_000]) < level_db(&input) - 20.0, "{}", level_db(&output) - level_db(&input));
}

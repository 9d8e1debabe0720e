//! The inner loops. Throughput is in samples, but for `peak`, where it is in multiply-adds.

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use dilato::Model;
use dilato_candle::cached::CandleStreams;
use dilato_candle::network::Network;
use dilato_core::dsp::random::gaussian_noise;
use dilato_core::dsp::vector::instruction_sets;
use dilato_core::dsp::{cqt, median};
use dilato_core::wavenet::engine::{BLOCK, Block, Streams};
use dilato_core::wavenet::kernel::{Kernel, KernelStreams, LANES};
use pulp::{Simd, WithSimd};

fn generation(criterion: &mut Criterion) {
    let (model, mut group) = (Model::built_in(), criterion.benchmark_group("generation"));
    let network = model.as_ref();
    let mut block = Block::new(LANES, network.architecture.conditioning.width(), network.architecture.bands);
    (0..LANES).for_each(|lane| block.draw(lane, lane as u64));
    group.throughput(Throughput::Elements((LANES * BLOCK) as u64));
    let mut kernel = Kernel::new(network);
    for (name, instructions) in instruction_sets() {
        kernel.instructions = instructions;
        let mut streams = KernelStreams::new(&kernel);
        group.bench_function(name, |bencher| bencher.iter(|| streams.extend(&block).unwrap()));
    }
    let network = Network::from_plain(network, &candle_core::Device::Cpu).unwrap();
    let mut streams = CandleStreams::new(&network, LANES).unwrap();
    group.bench_function("candle", |bencher| bencher.iter(|| streams.extend(&block).unwrap()));
}

/// Multiply-adds on registers alone, in enough chains to hide their latency: the most that a core can do.
struct Peak;

const PEAK_MULTIPLY_ADDS: usize = 12 << 16;

impl WithSimd for Peak {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (mut sums, [a, b]) = (black_box([simd.splat_f32s(1.0); 12]), black_box([simd.splat_f32s(0.5); 2]));
        for _ in 0..PEAK_MULTIPLY_ADDS / 12 / S::F32_LANES {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f32s(a, b, *sum);
            }
        }
        black_box(sums);
    }
}

fn peak(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("peak");
    group.throughput(Throughput::Elements(PEAK_MULTIPLY_ADDS as u64));
    for (name, instructions) in instruction_sets().into_iter().skip(1) {
        group.bench_function(name, |bencher| bencher.iter(|| instructions.dispatch(Peak)));
    }
}

fn medians(criterion: &mut Criterion) {
    const WIDTH: usize = 257;
    let (matrix, mut group) =
        (gaussian_noise(1, 0..512 * WIDTH as i64).channels.remove(0), criterion.benchmark_group("medians"));
    group.throughput(Throughput::Elements(matrix.len() as u64));
    // The decomposition's two longest.
    for length in [93, 138] {
        group.bench_function(format!("sliding {length}"), |bencher| {
            bencher.iter(|| median::column_medians(&matrix, WIDTH, length, 0..512))
        });
    }
    let select = |window: &[f32]| *window.to_vec().select_nth_unstable_by(window.len() / 2, f32::total_cmp).1;
    group.bench_function("selecting 138", |bencher| bencher.iter(|| matrix.windows(138).map(select).sum::<f32>()));
}

fn constant_q(criterion: &mut Criterion) {
    let (noise, mut group) = (gaussian_noise(1, 0..192 * cqt::HOP), criterion.benchmark_group("cqt"));
    group.throughput(Throughput::Elements(noise.frames() as u64));
    group.bench_function("451 bins", |bencher| bencher.iter(|| cqt::power(&noise, 0, 0..192)));
}

criterion_group!(parts, generation, peak, medians, constant_q);
criterion_main!(parts);

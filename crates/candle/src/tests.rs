//! Holds the network's three readers together: the full pass, cached generation, and the kernel.

use candle_core::{Device, Tensor};
use dilato_core::Model;
use dilato_core::dsp::vector::instruction_sets;
use dilato_core::wavenet::architecture::Architecture;
use dilato_core::wavenet::engine::{BLOCK, Block, Streams};
use dilato_core::wavenet::features::{Conditioning, Target};
use dilato_core::wavenet::joint::parameters as joint_parameters;
use dilato_core::wavenet::kernel::{Kernel, KernelStreams, LANES};
use dilato_core::wavenet::mol::PARAMETERS;

use crate::cached::CandleStreams;
use crate::gate::Gate;
use crate::network::Network;
use crate::{check, joint, mol};

pub fn small_network(target: Target, conditioning: Conditioning, bands: usize) -> Network {
    let dilations = vec![1, 5, 24];
    let architecture = Architecture {
        target,
        conditioning,
        bands,
        dilations,
        stacks: 2,
        channels: 16,
        skip_channels: 32,
        conditioning_channels: 5,
        levels: 0,
        pre_emphasis: 0.0,
    };
    let mut network = Network::initial(architecture, 7).unwrap();
    // A fresh network's output hardly depends on its input, which would let any fault through.
    let head = network.weights.get_mut("head.out.weight").unwrap();
    *head = (&*head * 4.0).unwrap();
    network
}

fn noise(seed: u64, rows: usize, columns: usize) -> Tensor {
    check::noise(seed, rows, columns).unwrap()
}

fn values(tensor: &Tensor) -> Vec<f32> {
    check::values(tensor).unwrap()
}

fn assert_follows_the_full_pass(network: &Network, streams: &mut dyn Streams, name: &str) {
    let wrong = check::wrong_share(network, streams, 0.1).unwrap();
    assert!(wrong <= check::MAX_WRONG_SHARE, "{name}: {wrong} of the samples differ");
}

#[test]
fn every_check_fails_when_one_weight_differs() {
    let network = small_network(Target::Excitation, Conditioning::Texture, 4);
    assert!(check::compare(&network, &network).unwrap().iter().all(check::Finding::holds));
    let findings = check::compare(&network, &check::with_a_changed_weight(&network).unwrap()).unwrap();
    findings.iter().for_each(|finding| assert!(!finding.holds(), "{}: {}", finding.name, finding.error));
}

#[test]
fn cached_generation_follows_the_full_pass() {
    for bands in [1, 8] {
        let network = small_network(Target::Excitation, Conditioning::Texture, bands);
        assert_follows_the_full_pass(&network, &mut CandleStreams::new(&network, LANES).unwrap(), "candle");
    }
}

#[test]
fn the_kernel_follows_candle_on_every_instruction_set() {
    let built_in = Network::from_plain(Model::built_in().as_ref(), &Device::Cpu).unwrap();
    for network in [
        built_in,
        small_network(Target::Waveform, Conditioning::Cqt, 1),
        small_network(Target::Excitation, Conditioning::Mel, 1),
        small_network(Target::Excitation, Conditioning::Mel, 4),
    ] {
        let mut kernel = Kernel::new(&network.to_plain().unwrap());
        for (name, instructions) in instruction_sets() {
            kernel.instructions = instructions;
            assert_follows_the_full_pass(&network, &mut KernelStreams::new(&kernel), name);
        }
    }
}

#[test]
fn a_sample_affects_only_the_receptive_field_after_it() {
    let network = small_network(Target::Excitation, Conditioning::Texture, 1);
    let (conditioning, previous) = (noise(1, 2, 5), noise(2, 2, BLOCK));
    let field = network.architecture.receptive_field();
    for place in [100, BLOCK - 10] {
        let changed =
            previous.slice_assign(&[0..1, place..place + 1], &Tensor::new(&[[5f32]], &Device::Cpu).unwrap()).unwrap();
        let [before, after] =
            [&previous, &changed].map(|input| values(&network.forward(input, &conditioning).unwrap()));
        let rows = before.chunks(PARAMETERS).zip(after.chunks(PARAMETERS));
        let affected: Vec<usize> = rows.enumerate().filter(|(_, (a, b))| a != b).map(|(row, _)| row).collect();
        assert_eq!(affected[0], place);
        // The second crop must not hear the first.
        let end = (place + field).min(BLOCK);
        assert!((place + (end - place) / 2..end).contains(affected.last().unwrap()), "{affected:?}");
    }
}

#[test]
fn the_fused_gate_is_the_composed_one_that_devices_run() {
    let gate = Gate { channels: 16, length: 64, dilation: 5, rows_per_bias: 32 };
    let [taps, bias] =
        [noise(1, 128, 64), noise(2, 4, 32)].map(|tensor| candle_core::Var::from_tensor(&tensor).unwrap());
    let [fused, composed] = [gate.apply(&taps, &bias), gate.compose(&taps, &bias)].map(|out| {
        let out = out.unwrap();
        let store = (&out * noise(3, 128, 16)).unwrap().sum_all().unwrap().backward().unwrap();
        [values(&out), values(store.get(&taps).unwrap()), values(store.get(&bias).unwrap())].concat()
    });
    assert!(fused.iter().zip(&composed).all(|(a, b)| (a - b).abs() < 2e-3));
}

#[test]
fn the_mixture_sums_to_one_over_all_16_bit_values() {
    let target = Target::Waveform;
    let samples = Tensor::from_iter((-32_768..32_768).map(|code| code as f32 * target.step()), &Device::Cpu).unwrap();
    // The larger spread puts much of the probability in the two tails.
    for spread in [1.0, 4.0] {
        let parameters = (noise(5, 1, PARAMETERS) * spread).unwrap().repeat((65_536, 1)).unwrap();
        let costs = mol::negative_log_likelihood(&parameters, &samples.unsqueeze(1).unwrap(), target).unwrap();
        let total: f64 = values(&costs).iter().map(|&cost| f64::from(-cost).exp()).sum();
        assert!((total - 1.0).abs() < 1e-3, "{total}");
    }
}

#[test]
fn the_fused_joint_mixture_is_the_composed_one_that_devices_run() {
    let parameters = candle_core::Var::from_tensor(&noise(1, 50, joint_parameters(8))).unwrap();
    let steps = noise(2, 50, 8);
    let composed = joint::compose(&parameters, &steps).unwrap().affine(1.0 / 8.0, 512f64.ln()).unwrap();
    let [fused, composed] = [joint::negative_log_likelihood(&parameters, &steps).unwrap(), composed].map(|costs| {
        let store = (&costs * noise(3, 50, 1)).unwrap().sum_all().unwrap().backward().unwrap();
        [values(&costs), values(store.get(&parameters).unwrap())].concat()
    });
    assert!(fused.iter().zip(&composed).all(|(a, b)| (a - b).abs() < 1e-3));
}

#[test]
fn the_joint_mixture_is_the_distribution_of_its_draws() {
    let grid = Tensor::from_iter((-32_768..32_768).map(|code| code as f32 / 512.0), &Device::Cpu).unwrap();
    let parameters = Tensor::zeros((65_536, joint_parameters(1)), grid.dtype(), &Device::Cpu).unwrap();
    let costs = values(&joint::negative_log_likelihood(&parameters, &grid.unsqueeze(1).unwrap()).unwrap());
    let moment = |power: i32| -> f64 {
        costs.iter().zip(values(&grid)).map(|(cost, x)| f64::from((-cost).exp() * x.powi(power))).sum()
    };
    let mut block = Block::new(256, 0, 4);
    (0..256).for_each(|stream| block.draw(stream, stream as u64));
    let variance = block.deviates.iter().map(|x| f64::from(x * x)).sum::<f64>() / 65_536.0;
    assert!((moment(0) - 1.0).abs() < 1e-3 && (moment(2) / variance - 1.0).abs() < 0.02);
    assert!((moment(4) / moment(2).powi(2) - 3.0).abs() < 0.12, "the tails are not those of a Gaussian");
}

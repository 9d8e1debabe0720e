//! VST3: the audio thread.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use dilato_window::locked;
use vst3::ComRef;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

use super::component::Component;
use super::{answer, done};
use crate::guarded;
use crate::instance::Instance;
use crate::parameters::Parameter;
use crate::processor::{Change, MAX_CHANNELS, Processor, Setup};
use crate::transport::Transport;

/// Only a call with more points of automation than this allocates.
const USUAL_POINTS: usize = 4096;

pub struct Active {
    pub processor: Processor,
    /// Each with its frame, and its place among the host's.
    points: Vec<(usize, usize, Change)>,
}

impl Active {
    pub fn new(instance: &Arc<Instance>, setup: Setup) -> Result<Self, dilato_core::SetupError> {
        Ok(Self { processor: Processor::new(instance, setup)?, points: Vec::with_capacity(USUAL_POINTS) })
    }
}

/// A host gives them parameter by parameter.
unsafe fn each_point(changes: *mut IParameterChanges, mut take: impl FnMut(usize, Change)) {
    let Some(changes) = (unsafe { ComRef::from_raw(changes) }) else { return };
    for index in 0..unsafe { changes.getParameterCount() } {
        let Some(queue) = (unsafe { ComRef::from_raw(changes.getParameterData(index)) }) else { continue };
        let Some(parameter) = Parameter::of_id(unsafe { queue.getParameterId() }) else { continue };
        for point in 0..unsafe { queue.getPointCount() } {
            let (mut frame, mut position) = (0, 0.0);
            if unsafe { queue.getPoint(point, &mut frame, &mut position) } == kResultOk {
                take(frame.max(0) as usize, Change::Position(parameter, position));
            }
        }
    }
}

/// The channels of the first of `count` buses.
unsafe fn channels<'a>(buses: *mut AudioBusBuffers, count: i32) -> &'a [*mut f32] {
    let Some(bus) = (unsafe { buses.as_ref() }).filter(|_| count > 0) else { return &[] };
    let (first, count) = (unsafe { bus.__field0.channelBuffers32 }, bus.numChannels.max(0) as usize);
    if first.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(first, count) } }
}

/// Fills the outputs with the inputs, unless they are the same. Returns them, and how many there are.
unsafe fn buffers<'a>(data: &ProcessData) -> ([&'a mut [f32]; MAX_CHANNELS], usize) {
    let (inputs, outputs) = unsafe { (channels(data.inputs, data.numInputs), channels(data.outputs, data.numOutputs)) };
    let (mut buffers, mut count): ([&mut [f32]; MAX_CHANNELS], _) = (Default::default(), 0);
    let frames = data.numSamples.max(0) as usize;
    for &output in outputs.iter().take(MAX_CHANNELS).take_while(|output| !output.is_null()) {
        match inputs.get(count).filter(|input| !input.is_null()) {
            Some(&input) => unsafe { input.copy_to(output, frames) },
            None => unsafe { output.write_bytes(0, frames) },
        }
        buffers[count] = unsafe { std::slice::from_raw_parts_mut(output, frames) };
        unsafe { (*data.outputs).silenceFlags = 0 };
        count += 1;
    }
    (buffers, count)
}

fn transport(context: &ProcessContext) -> Transport {
    use ProcessContext_::StatesAndFlags_::*;
    let has = |flags| context.state & flags as u32 == flags as u32;
    Transport {
        is_playing: has(kPlaying),
        frames: Some(context.projectTimeSamples as f64),
        beats: has(kProjectTimeMusicValid).then_some(context.projectTimeMusic),
        tempo: has(kTempoValid).then_some(context.tempo),
        loop_frames: None,
        loop_beats: has(kCycleActive | kCycleValid).then_some([context.cycleStartMusic, context.cycleEndMusic]),
    }
}

impl IAudioProcessorTrait for Component {
    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: i32,
        outputs: *mut SpeakerArrangement,
        output_count: i32,
    ) -> tresult {
        let channels = |bus: *mut SpeakerArrangement, count| {
            unsafe { bus.as_ref() }.filter(|_| count == 1).map(|bus| bus.count_ones())
        };
        match (channels(inputs, input_count), channels(outputs, output_count)) {
            (Some(input), Some(output @ 1..=2)) if input == output => locked(&self.setup).channels = output as usize,
            _ => return kResultFalse,
        }
        kResultOk
    }

    unsafe fn getBusArrangement(&self, _: BusDirection, index: i32, speakers: *mut SpeakerArrangement) -> tresult {
        let ours = if locked(&self.setup).channels == 1 { SpeakerArr::kMono } else { SpeakerArr::kStereo };
        unsafe { answer(speakers, (index == 0).then_some(ours)) }
    }

    unsafe fn canProcessSampleSize(&self, size: i32) -> tresult {
        done(size == SymbolicSampleSizes_::kSample32 as i32)
    }

    unsafe fn getLatencySamples(&self) -> u32 {
        if self.latency.load(Relaxed) == 0 {
            let setup = *locked(&self.setup);
            self.latency.store(guarded(|| setup.latency()).unwrap_or(0) as u32, Relaxed);
        }
        let latency = self.latency.load(Relaxed);
        self.told_latency.store(latency, Relaxed);
        latency
    }

    unsafe fn setupProcessing(&self, given: *mut ProcessSetup) -> tresult {
        let Some(given) = (unsafe { given.as_ref() }) else { return kInvalidArgument };
        let mut setup = locked(&self.setup);
        (setup.rate, setup.max_frames) = (given.sampleRate, given.maxSamplesPerBlock.max(1) as usize);
        self.is_set_up_offline.store(given.processMode == ProcessModes_::kOffline as i32, Relaxed);
        if locked(&self.active).is_none() {
            self.latency.store(0, Relaxed);
        }
        unsafe { self.canProcessSampleSize(given.symbolicSampleSize) }
    }

    unsafe fn setProcessing(&self, state: TBool) -> tresult {
        self.is_processing.store(state != 0, Relaxed);
        self.announced.apply(&self.instance);
        let reset = || locked(&self.active).iter_mut().for_each(|active| active.processor.reset());
        done(state == 0 || guarded(reset).is_ok())
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        let Some(data) = (unsafe { data.as_ref() }) else { return kInvalidArgument };
        self.announced.forget();
        let (mut active, (mut buffers, count)) = (locked(&self.active), unsafe { buffers(data) });
        let Some(Active { processor, points }) = active.as_mut().filter(|_| count > 0 && data.numSamples > 0) else {
            // A call with no sound only moves parameters.
            unsafe { each_point(data.inputParameterChanges, |_, change| change.apply(&self.instance)) };
            return kResultOk;
        };
        unsafe { each_point(data.inputParameterChanges, |frame, change| points.push((frame, points.len(), change))) };
        points.sort_unstable_by_key(|&(frame, place, _)| (frame, place));
        // Ardour tells the mode in each call alone. A prefetch is not heard as it is made either.
        let is_offline = data.processMode != ProcessModes_::kRealtime as i32 || self.is_set_up_offline.load(Relaxed);
        let transport = unsafe { data.processContext.as_ref() }.map(transport).unwrap_or_default();
        let changes = points.drain(..).map(|(frame, _, change)| (frame, change));
        done(processor.process(is_offline, transport, changes, &mut buffers[..count]))
    }

    /// The slow sound goes on for any time after its input has stopped.
    unsafe fn getTailSamples(&self) -> u32 {
        kInfiniteTail
    }
}

impl IProcessContextRequirementsTrait for Component {
    unsafe fn getProcessContextRequirements(&self) -> u32 {
        use IProcessContextRequirements_::Flags_::*;
        (kNeedProjectTimeMusic | kNeedCycleMusic | kNeedTempo | kNeedTransportState) as u32
    }
}

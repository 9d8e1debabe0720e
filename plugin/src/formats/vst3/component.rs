//! VST3: one instance, which is both the processor and the controller. Here are its life, its buses and its state.

use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Arc, Mutex};

use dilato_window::locked;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComRef};

use super::audio::Active;
use super::controller::{Announced, Handler};
use super::{answer, done, text_at, wide};
use crate::editor::Editor;
use crate::formats::alignment_of;
use crate::guarded;
use crate::instance::Instance;
use crate::processor::Setup;

pub struct Component {
    pub instance: Arc<Instance>,
    pub handler: Arc<Handler>,
    /// Only the host's main thread touches it.
    pub editor: Rc<Editor>,
    pub setup: Mutex<Setup>,
    /// A host never makes two calls at once that need it, so the audio thread never waits here.
    pub active: Mutex<Option<Active>>,
    pub is_processing: AtomicBool,
    pub announced: Announced,
    pub is_set_up_offline: AtomicBool,
    /// That of the setup, or zero until it is known.
    pub latency: AtomicU32,
    /// What the host got when it last asked.
    pub told_latency: AtomicU32,
}

impl Default for Component {
    fn default() -> Self {
        let instance = Arc::<Instance>::default();
        Self {
            handler: Arc::new(Handler::new(&instance)),
            editor: Rc::new(Editor::new(&instance)),
            instance,
            setup: Mutex::new(Setup { rate: 0.0, channels: 2, max_frames: 0, alignment: Default::default() }),
            active: Mutex::default(),
            is_processing: false.into(),
            announced: Announced::default(),
            is_set_up_offline: false.into(),
            latency: 0.into(),
            told_latency: 0.into(),
        }
    }
}

impl Class for Component {
    type Interfaces = (IComponent, IEditController, IAudioProcessor, IProcessContextRequirements);
}

fn is_our_bus(kind: MediaType, index: i32) -> bool {
    kind == MediaTypes_::kAudio as MediaType && index == 0
}

impl IPluginBaseTrait for Component {
    unsafe fn initialize(&self, host: *mut FUnknown) -> tresult {
        let mut name = [0; 128];
        if let Some(host) = unsafe { ComRef::from_raw(host) }.and_then(|host| host.cast::<IHostApplication>()) {
            unsafe { host.getName(&mut name) };
        }
        locked(&self.setup).alignment = alignment_of(&unsafe { text_at(name.as_ptr()) });
        kResultOk
    }

    unsafe fn terminate(&self) -> tresult {
        self.handler.set(None);
        kResultOk
    }
}

impl IComponentTrait for Component {
    unsafe fn getControllerClassId(&self, _: *mut TUID) -> tresult {
        kNoInterface
    }

    unsafe fn setIoMode(&self, _: IoMode) -> tresult {
        kResultOk
    }

    unsafe fn getBusCount(&self, kind: MediaType, _: BusDirection) -> i32 {
        is_our_bus(kind, 0).into()
    }

    unsafe fn getBusInfo(&self, kind: MediaType, direction: BusDirection, index: i32, info: *mut BusInfo) -> tresult {
        let bus = BusInfo {
            mediaType: kind,
            direction,
            channelCount: locked(&self.setup).channels as i32,
            name: wide(if direction == BusDirections_::kInput as BusDirection { "Input" } else { "Output" }),
            busType: BusTypes_::kMain as _,
            flags: BusInfo_::BusFlags_::kDefaultActive as _,
        };
        unsafe { answer(info, is_our_bus(kind, index).then_some(bus)) }
    }

    unsafe fn getRoutingInfo(&self, input: *mut RoutingInfo, output: *mut RoutingInfo) -> tresult {
        unsafe { answer(output, input.as_ref().copied().filter(|input| is_our_bus(input.mediaType, input.busIndex))) }
    }

    unsafe fn activateBus(&self, kind: MediaType, _: BusDirection, index: i32, _: TBool) -> tresult {
        if is_our_bus(kind, index) { kResultOk } else { kInvalidArgument }
    }

    unsafe fn setActive(&self, state: TBool) -> tresult {
        let _ = guarded(|| *locked(&self.active) = None);
        if state == 0 {
            self.is_processing.store(false, Relaxed);
            return kResultOk;
        }
        let setup = *locked(&self.setup);
        let Ok(Ok(active)) = guarded(|| Active::new(&self.instance, setup)) else { return kResultFalse };
        let latency = active.processor.latency() as u32;
        self.latency.store(latency, Relaxed);
        *locked(&self.active) = Some(active);
        if self.told_latency.swap(latency, Relaxed) != latency {
            self.handler.restart(RestartFlags_::kLatencyChanged);
        }
        kResultOk
    }

    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        let Some(stream) = (unsafe { ComRef::from_raw(stream) }) else { return kInvalidArgument };
        let (mut state, mut piece) = (Vec::new(), [0_u8; 4096]);
        loop {
            // Some hosts call a short read a failure, so only the count is heeded.
            let mut count = 0;
            unsafe { stream.read(piece.as_mut_ptr().cast(), piece.len() as i32, &mut count) };
            let Some(read) = piece.get(..count as usize).filter(|read| !read.is_empty()) else { break };
            state.extend_from_slice(read);
        }
        let is_open = guarded(|| self.instance.load(&state)) == Ok(true);
        if is_open {
            self.announced.forget();
            self.handler.restart(RestartFlags_::kParamValuesChanged);
        }
        done(is_open)
    }

    unsafe fn getState(&self, stream: *mut IBStream) -> tresult {
        let Some(stream) = (unsafe { ComRef::from_raw(stream) }) else { return kInvalidArgument };
        self.announced.apply(&self.instance);
        let (Ok(Ok(mut state)), mut count) = (guarded(|| self.instance.save()), 0) else { return kResultFalse };
        let result = unsafe { stream.write(state.as_mut_ptr().cast(), state.len() as i32, &mut count) };
        done(result == kResultOk && count as usize == state.len())
    }
}

//! One instance: nice-plug's, behind the interfaces that an effect with no MIDI and no parameter groups needs.

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use dilato_core::Alignment;
use nice_plug::wrapper::vst3::Wrapper;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComRef};

use crate::Dilato;
use crate::formats::{Call, ENDLESS_TAIL, alignment_of};

#[derive(Default)]
pub struct Component {
    theirs: Wrapper<Dilato>,
    is_set_up_offline: AtomicBool,
    alignment: OnceLock<Alignment>,
}

impl Class for Component {
    type Interfaces = (IComponent, IEditController, IAudioProcessor, IProcessContextRequirements);
}

/// Methods of an interface that are handed on as they are.
macro_rules! hand_on {
    ($interface:ident: $($method:ident($($name:ident: $kind:ty),*) -> $result:ty;)*) => {$(
        unsafe fn $method(&self, $($name: $kind),*) -> $result {
            unsafe { $interface::$method(&self.theirs, $($name),*) }
        }
    )*};
}

unsafe fn name_of(host: *mut FUnknown) -> Option<String> {
    let host = unsafe { ComRef::from_raw(host) }?.cast::<IHostApplication>()?;
    let mut name = [0; 128];
    (unsafe { host.getName(&mut name) } == kResultOk).then(|| String::from_utf16_lossy(&name))
}

impl IPluginBaseTrait for Component {
    hand_on!(IPluginBaseTrait: terminate() -> tresult;);

    unsafe fn initialize(&self, host: *mut FUnknown) -> tresult {
        self.alignment.get_or_init(|| alignment_of(&unsafe { name_of(host) }.unwrap_or_default()));
        unsafe { self.theirs.initialize(host) }
    }
}

impl IAudioProcessorTrait for Component {
    hand_on! { IAudioProcessorTrait:
        setBusArrangements(ins: *mut SpeakerArrangement, n_in: i32, outs: *mut SpeakerArrangement, n_out: i32) -> tresult;
        getBusArrangement(direction: BusDirection, index: i32, speakers: *mut SpeakerArrangement) -> tresult;
        canProcessSampleSize(size: i32) -> tresult;
        getLatencySamples() -> u32;
        setProcessing(state: TBool) -> tresult;
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        let mode = unsafe { setup.as_ref() }.map(|setup| i64::from(setup.processMode));
        self.is_set_up_offline.store(mode == Some(ProcessModes_::kOffline.into()), Relaxed);
        unsafe { self.theirs.setupProcessing(setup) }
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // A prefetch is not heard as it is made either.
        let mode = unsafe { data.as_ref() }.map(|data| i64::from(data.processMode));
        let is_offline = mode != Some(ProcessModes_::kRealtime.into()) || self.is_set_up_offline.load(Relaxed);
        let call = Call { is_offline, alignment: self.alignment.get().copied().unwrap_or_default() };
        call.during(|| unsafe { self.theirs.process(data) })
    }

    unsafe fn getTailSamples(&self) -> u32 {
        ENDLESS_TAIL
    }
}

impl IComponentTrait for Component {
    hand_on! { IComponentTrait:
        getControllerClassId(class: *mut TUID) -> tresult;
        setIoMode(mode: IoMode) -> tresult;
        getBusCount(kind: MediaType, direction: BusDirection) -> i32;
        getBusInfo(kind: MediaType, direction: BusDirection, index: i32, info: *mut BusInfo) -> tresult;
        getRoutingInfo(input: *mut RoutingInfo, output: *mut RoutingInfo) -> tresult;
        activateBus(kind: MediaType, direction: BusDirection, index: i32, state: TBool) -> tresult;
        setActive(state: TBool) -> tresult;
        setState(state: *mut IBStream) -> tresult;
        getState(state: *mut IBStream) -> tresult;
    }
}

impl IEditControllerTrait for Component {
    hand_on! { IEditControllerTrait:
        setComponentState(state: *mut IBStream) -> tresult;
        setState(state: *mut IBStream) -> tresult;
        getState(state: *mut IBStream) -> tresult;
        getParameterCount() -> i32;
        getParameterInfo(index: i32, info: *mut ParameterInfo) -> tresult;
        getParamStringByValue(id: ParamID, value: ParamValue, text: *mut String128) -> tresult;
        getParamValueByString(id: ParamID, text: *mut TChar, value: *mut ParamValue) -> tresult;
        normalizedParamToPlain(id: ParamID, value: ParamValue) -> ParamValue;
        plainParamToNormalized(id: ParamID, value: ParamValue) -> ParamValue;
        getParamNormalized(id: ParamID) -> ParamValue;
        setParamNormalized(id: ParamID, value: ParamValue) -> tresult;
        setComponentHandler(handler: *mut IComponentHandler) -> tresult;
        createView(name: FIDString) -> *mut IPlugView;
    }
}

impl IProcessContextRequirementsTrait for Component {
    hand_on!(IProcessContextRequirementsTrait: getProcessContextRequirements() -> u32;);
}

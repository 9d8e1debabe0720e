//! VST3: the parameters, and what the host is told on its main thread.

use std::ffi::CStr;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use dilato_window::locked;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{ComPtr, ComRef};

use super::component::Component;
use super::{answer, text_at, view, wide};
use crate::edits::Edit;
use crate::instance::Instance;
use crate::parameters::{self, Each, Parameter};

/// Moves that the controller has been told of, and that are to come again with the sound, on their frames. A host may
/// save its project before it asks for more sound.
pub struct Announced(Each<AtomicU64>);

const NO_MOVE: u64 = u64::MAX;

impl Default for Announced {
    fn default() -> Self {
        Self(Each::new(|_| NO_MOVE.into()))
    }
}

impl Announced {
    pub fn forget(&self) {
        parameters::all().for_each(|parameter| self.0[parameter].store(NO_MOVE, Relaxed));
    }

    pub fn apply(&self, instance: &Instance) {
        let moves = parameters::all().map(|parameter| (parameter, self.0[parameter].swap(NO_MOVE, Relaxed)));
        for (parameter, position) in moves.filter(|&(_, position)| position != NO_MOVE) {
            instance.automate(parameter, f64::from_bits(position));
        }
    }
}

/// The host's side.
pub struct Handler {
    instance: Arc<Instance>,
    host: Mutex<Option<ComPtr<IComponentHandler>>>,
}

impl Handler {
    pub fn new(instance: &Arc<Instance>) -> Self {
        Self { instance: Arc::clone(instance), host: Mutex::default() }
    }

    pub fn set(&self, host: Option<ComPtr<IComponentHandler>>) {
        *locked(&self.host) = host;
    }

    /// A copy, since the host may call the plug-in while it is being called.
    fn host(&self) -> Option<ComPtr<IComponentHandler>> {
        locked(&self.host).clone()
    }

    pub fn restart(&self, flags: RestartFlags) {
        self.host().map(|host| unsafe { host.restartComponent(flags as i32) });
    }

    pub fn send_edits(&self) {
        let (edits, host) = (&self.instance.edits, self.host());
        while let Some((parameter, edit)) = edits.pop() {
            let Some(host) = &host else { continue };
            match edit {
                Edit::Begin => unsafe { host.beginEdit(parameter.id()) },
                Edit::MoveTo(position) => unsafe { host.performEdit(parameter.id(), position) },
                Edit::End => unsafe { host.endEdit(parameter.id()) },
            };
        }
        if let Some(host) = host.filter(|_| edits.take_dirty()).and_then(|host| host.cast::<IComponentHandler2>()) {
            unsafe { host.setDirty(1) };
        }
    }
}

impl IEditControllerTrait for Component {
    /// The component's state is the only one, and this object has it already.
    unsafe fn setComponentState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn setState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getParameterCount(&self) -> i32 {
        parameters::all().len() as i32
    }

    unsafe fn getParameterInfo(&self, index: i32, info: *mut ParameterInfo) -> tresult {
        let describe = |parameter: Parameter| ParameterInfo {
            id: parameter.id(),
            title: wide(parameter.name()),
            shortTitle: wide(parameter.name()),
            units: wide(parameter.unit()),
            stepCount: parameter.is_switch().into(),
            defaultNormalizedValue: parameter.position_of(parameter.default()),
            unitId: kRootUnitId,
            flags: ParameterInfo_::ParameterFlags_::kCanAutomate as _,
        };
        unsafe { answer(info, parameters::all().nth(index as usize).map(describe)) }
    }

    unsafe fn getParamStringByValue(&self, id: ParamID, position: ParamValue, text: *mut String128) -> tresult {
        unsafe { answer(text, Parameter::of_id(id).map(|parameter| wide(&parameter.text_at(position)))) }
    }

    unsafe fn getParamValueByString(&self, id: ParamID, text: *mut TChar, position: *mut ParamValue) -> tresult {
        unsafe {
            answer(position, Parameter::of_id(id).and_then(|parameter| parameter.position_of_text(&text_at(text))))
        }
    }

    unsafe fn normalizedParamToPlain(&self, id: ParamID, position: ParamValue) -> ParamValue {
        Parameter::of_id(id).map_or(position, |parameter| parameter.value_at(position))
    }

    unsafe fn plainParamToNormalized(&self, id: ParamID, value: ParamValue) -> ParamValue {
        Parameter::of_id(id).map_or(value, |parameter| parameter.position_of(value))
    }

    unsafe fn getParamNormalized(&self, id: ParamID) -> ParamValue {
        Parameter::of_id(id).map_or(0.0, |parameter| self.instance.values.position(parameter))
    }

    unsafe fn setParamNormalized(&self, id: ParamID, position: ParamValue) -> tresult {
        let Some(parameter) = Parameter::of_id(id) else { return kInvalidArgument };
        match self.is_processing.load(Relaxed) {
            true => self.announced.0[parameter].store(position.to_bits(), Relaxed),
            false => self.instance.automate(parameter, position),
        }
        kResultOk
    }

    unsafe fn setComponentHandler(&self, host: *mut IComponentHandler) -> tresult {
        self.handler.set(unsafe { ComRef::from_raw(host) }.map(|host| host.to_com_ptr()));
        kResultOk
    }

    unsafe fn createView(&self, name: FIDString) -> *mut IPlugView {
        let is_editor = !name.is_null() && unsafe { CStr::from_ptr(name) == CStr::from_ptr(ViewType::kEditor) };
        is_editor.then(|| view::create(self)).flatten().map_or(std::ptr::null_mut(), ComPtr::into_raw)
    }
}

//! What the VST3 host offers a plug-in on its main thread.

#![allow(non_snake_case)]

use std::cell::RefCell;

use vst3::Steinberg::Linux::*;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef};

use super::Told;

pub struct Handler(pub Told);

impl Class for Handler {
    type Interfaces = (IComponentHandler, IComponentHandler2);
}

impl Handler {
    fn note(&self, what: &str) -> tresult {
        self.0.add(what);
        kResultOk
    }
}

impl IComponentHandlerTrait for Handler {
    unsafe fn beginEdit(&self, _: ParamID) -> tresult {
        self.note("begin")
    }

    unsafe fn performEdit(&self, id: ParamID, position: ParamValue) -> tresult {
        self.note(&format!("{id} to {position}"))
    }

    unsafe fn endEdit(&self, _: ParamID) -> tresult {
        self.note("end")
    }

    unsafe fn restartComponent(&self, _: i32) -> tresult {
        self.note("restart")
    }
}

impl IComponentHandler2Trait for Handler {
    unsafe fn setDirty(&self, is_dirty: TBool) -> tresult {
        self.note(if is_dirty == 0 { "clean" } else { "dirty" })
    }

    unsafe fn requestOpenEditor(&self, _: FIDString) -> tresult {
        kNotImplemented
    }

    unsafe fn startGroupEdit(&self) -> tresult {
        kNotImplemented
    }

    unsafe fn finishGroupEdit(&self) -> tresult {
        kNotImplemented
    }
}

#[derive(Default)]
pub struct Frame {
    pub timers: RefCell<Vec<ComPtr<ITimerHandler>>>,
}

impl Class for Frame {
    type Interfaces = (IPlugFrame, IRunLoop);
}

impl Frame {
    pub fn run_timers(&self) {
        self.timers.borrow().iter().for_each(|timer| unsafe { timer.onTimer() });
    }
}

impl IPlugFrameTrait for Frame {
    unsafe fn resizeView(&self, _: *mut IPlugView, _: *mut ViewRect) -> tresult {
        kResultOk
    }
}

impl IRunLoopTrait for Frame {
    unsafe fn registerEventHandler(&self, _: *mut IEventHandler, _: FileDescriptor) -> tresult {
        kResultOk
    }

    unsafe fn unregisterEventHandler(&self, _: *mut IEventHandler) -> tresult {
        kResultOk
    }

    unsafe fn registerTimer(&self, timer: *mut ITimerHandler, _: TimerInterval) -> tresult {
        self.timers.borrow_mut().extend(unsafe { ComRef::from_raw(timer) }.map(|timer| timer.to_com_ptr()));
        kResultOk
    }

    unsafe fn unregisterTimer(&self, timer: *mut ITimerHandler) -> tresult {
        self.timers.borrow_mut().retain(|other| other.as_ptr() != timer);
        kResultOk
    }
}

//! The VST3 entry points and the factory.
//!
//! All pointers come from the host, and are valid as the format says.

// The format has its own names.
#![allow(non_snake_case)]

mod component;

use std::ffi::c_void;

use component::Component;
use nice_plug::wrapper::vst3::PluginInfo;
use vst3::Steinberg::*;
use vst3::{Class, ComWrapper};

use crate::Dilato;

struct Factory(PluginInfo);

impl Class for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

/// Gives the host `value`, if it asks for our only class.
unsafe fn answer<T>(class: int32, place: *mut T, value: T) -> tresult {
    if class != 0 || place.is_null() {
        return kInvalidArgument;
    }
    unsafe { place.write(value) };
    kResultOk
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        unsafe { answer(0, info, self.0.create_factory_info()) }
    }

    unsafe fn countClasses(&self) -> int32 {
        1
    }

    unsafe fn getClassInfo(&self, class: int32, info: *mut PClassInfo) -> tresult {
        unsafe { answer(class, info, self.0.create_class_info()) }
    }

    unsafe fn createInstance(&self, class: FIDString, interface: FIDString, place: *mut *mut c_void) -> tresult {
        if place.is_null() || unsafe { class.cast::<[u8; 16]>().as_ref() } != Some(self.0.cid) {
            return kInvalidArgument;
        }
        let Some(object) = ComWrapper::new(Component::default()).to_com_ptr::<FUnknown>() else { return kNoInterface };
        unsafe { ((*(*object.as_ptr()).vtbl).queryInterface)(object.as_ptr(), interface.cast(), place) }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, class: int32, info: *mut PClassInfo2) -> tresult {
        unsafe { answer(class, info, self.0.create_class_info_2()) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, class: int32, info: *mut PClassInfoW) -> tresult {
        unsafe { answer(class, info, self.0.create_class_info_unicode()) }
    }

    unsafe fn setHostContext(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }
}

#[unsafe(no_mangle)]
extern "system" fn GetPluginFactory() -> *mut IPluginFactory {
    let factory = ComWrapper::new(Factory(PluginInfo::for_plugin::<Dilato>()));
    factory.to_com_ptr().map_or(std::ptr::null_mut(), vst3::ComPtr::into_raw)
}

/// Each system has its own names for the calls after loading and before unloading. We have nothing to do in them.
macro_rules! module_calls {
    ($system:meta, $entry:ident($($library:ty)?), $exit:ident) => {
        #[cfg($system)]
        #[unsafe(no_mangle)]
        extern "system" fn $entry($(_: $library)?) -> bool {
            true
        }

        #[cfg($system)]
        #[unsafe(no_mangle)]
        extern "system" fn $exit() -> bool {
            true
        }
    };
}

module_calls!(all(unix, not(target_os = "macos")), ModuleEntry(*mut c_void), ModuleExit);
module_calls!(target_os = "macos", bundleEntry(*mut c_void), bundleExit);
module_calls!(windows, InitDll(), ExitDll);

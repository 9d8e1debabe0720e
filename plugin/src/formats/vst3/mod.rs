//! The VST3 entry points and the factory.
//!
//! All pointers come from the host, and are valid as the format says.

// The format has its own names, and the types of its constants differ from system to system.
#![allow(non_snake_case, clippy::unnecessary_cast)]

mod audio;
mod component;
mod controller;
mod view;

use std::ffi::{c_char, c_void};

use component::Component;
use vst3::Steinberg::*;
use vst3::{Class, ComWrapper};

use super::{NAME, VERSION};

/// The bytes spell `dilatoSlowMotion`, except on Windows, which turns the first eight about.
const CLASS: TUID = vst3::uid(0x6469_6c61, 0x746f_536c, 0x6f77_4d6f, 0x7469_6f6e);
const CATEGORY: &str = "Audio Module Class";
const SUBCATEGORIES: &str = "Fx|Pitch Shift";
const FORMAT_VERSION: &str = "VST 3.8.0";

struct Factory;

fn narrow<const LENGTH: usize>(text: &str) -> [c_char; LENGTH] {
    let mut bytes = text.bytes().take(LENGTH - 1);
    std::array::from_fn(|_| bytes.next().unwrap_or(0) as c_char)
}

fn wide<const LENGTH: usize>(text: &str) -> [u16; LENGTH] {
    let mut units = text.encode_utf16().take(LENGTH - 1);
    std::array::from_fn(|_| units.next().unwrap_or(0))
}

unsafe fn text_at(start: *const u16) -> String {
    let units = (0..128).map(|index| unsafe { *start.add(index) }).take_while(|&unit| unit != 0);
    if start.is_null() { String::new() } else { String::from_utf16_lossy(&Vec::from_iter(units)) }
}

fn done(is_done: bool) -> tresult {
    if is_done { kResultOk } else { kResultFalse }
}

impl Class for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

/// Gives the host `value`, if it asked for something that there is.
unsafe fn answer<T>(place: *mut T, value: Option<T>) -> tresult {
    let Some(value) = value.filter(|_| !place.is_null()) else { return kInvalidArgument };
    unsafe { place.write(value) };
    kResultOk
}

/// The format has the same description in narrow and in wide characters.
macro_rules! class_info {
    ($info:ident, $text:ident) => {
        $info {
            cid: CLASS,
            cardinality: PClassInfo_::ClassCardinality_::kManyInstances as _,
            category: narrow(CATEGORY),
            name: $text(NAME),
            classFlags: Vst::ComponentFlags_::kSimpleModeSupported as _,
            subCategories: narrow(SUBCATEGORIES),
            vendor: $text(NAME),
            version: $text(VERSION),
            sdkVersion: $text(FORMAT_VERSION),
        }
    };
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        let flags = PFactoryInfo_::FactoryFlags_::kUnicode as _;
        unsafe { answer(info, Some(PFactoryInfo { vendor: narrow(NAME), url: narrow(""), email: narrow(""), flags })) }
    }

    unsafe fn countClasses(&self) -> int32 {
        1
    }

    unsafe fn getClassInfo(&self, class: int32, info: *mut PClassInfo) -> tresult {
        let PClassInfo2 { cid, cardinality, category, name, .. } = class_info!(PClassInfo2, narrow);
        unsafe { answer(info, (class == 0).then_some(PClassInfo { cid, cardinality, category, name })) }
    }

    unsafe fn createInstance(&self, class: FIDString, interface: FIDString, place: *mut *mut c_void) -> tresult {
        if place.is_null() || unsafe { class.cast::<TUID>().as_ref() } != Some(&CLASS) {
            return kInvalidArgument;
        }
        let Some(object) = ComWrapper::new(Component::default()).to_com_ptr::<FUnknown>() else { return kNoInterface };
        unsafe { ((*(*object.as_ptr()).vtbl).queryInterface)(object.as_ptr(), interface.cast(), place) }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, class: int32, info: *mut PClassInfo2) -> tresult {
        unsafe { answer(info, (class == 0).then(|| class_info!(PClassInfo2, narrow))) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, class: int32, info: *mut PClassInfoW) -> tresult {
        unsafe { answer(info, (class == 0).then(|| class_info!(PClassInfoW, wide))) }
    }

    unsafe fn setHostContext(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }
}

#[unsafe(no_mangle)]
extern "system" fn GetPluginFactory() -> *mut IPluginFactory {
    let factory = ComWrapper::new(Factory);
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

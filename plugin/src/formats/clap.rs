//! The CLAP entry point. It gives the host nice-plug's instance, with three of its functions replaced.
//!
//! All pointers come from the host, and are valid as the format says.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{from_ref, null};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock};

use clap_sys::entry::clap_plugin_entry;
use clap_sys::ext::render::{CLAP_EXT_RENDER, CLAP_RENDER_OFFLINE, clap_plugin_render, clap_plugin_render_mode};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_plugin_tail};
use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::process::{CLAP_PROCESS_ERROR, clap_process, clap_process_status};
use dilato_core::Alignment;
use nice_plug::wrapper::clap::{PluginDescriptor, Wrapper};

use super::{Call, ENDLESS_TAIL, alignment_of};
use crate::Dilato;

#[unsafe(export_name = "clap_entry")]
static ENTRY: clap_plugin_entry = clap_plugin_entry {
    clap_version: clap_sys::version::CLAP_VERSION,
    init: Some(init),
    deinit: Some(deinit),
    get_factory: Some(factory),
};
static FACTORY: clap_plugin_factory = clap_plugin_factory {
    get_plugin_count: Some(count),
    get_plugin_descriptor: Some(descriptor),
    create_plugin: Some(create),
};
static DESCRIPTOR: LazyLock<PluginDescriptor> = LazyLock::new(PluginDescriptor::for_plugin::<Dilato>);
static RENDER: clap_plugin_render =
    clap_plugin_render { has_hard_realtime_requirement: Some(needs_real_time), set: Some(set_render_mode) };
static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(tail) };

/// The host holds a pointer to the first field, which is thus a pointer to the whole.
#[repr(C)]
struct Instance {
    /// A copy of `theirs` with our functions in it. Its `plugin_data` is still nice-plug's, so the others work on it.
    ours: clap_plugin,
    theirs: clap_plugin,
    is_offline: AtomicBool,
    alignment: Alignment,
}

extern "C" fn init(_: *const c_char) -> bool {
    true
}

extern "C" fn deinit() {}

unsafe fn is(text: *const c_char, wanted: &CStr) -> bool {
    !text.is_null() && unsafe { CStr::from_ptr(text) } == wanted
}

unsafe extern "C" fn factory(id: *const c_char) -> *const c_void {
    if unsafe { is(id, CLAP_PLUGIN_FACTORY_ID) } { from_ref(&FACTORY).cast() } else { null() }
}

extern "C" fn count(_: *const clap_plugin_factory) -> u32 {
    1
}

extern "C" fn descriptor(_: *const clap_plugin_factory, index: u32) -> *const clap_plugin_descriptor {
    if index == 0 { DESCRIPTOR.clap_plugin_descriptor() } else { null() }
}

unsafe extern "C" fn create(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    if host.is_null() || !unsafe { is(id, DESCRIPTOR.clap_id()) } {
        return null();
    }
    let name = unsafe { (*host).name.as_ref().map(|name| CStr::from_ptr(name).to_string_lossy()) };
    let wrapper = unsafe { Wrapper::<Dilato>::new(host) };
    let theirs = *wrapper.clap_plugin.borrow();
    // Their `destroy` takes this reference back, from `plugin_data`.
    let _ = Arc::into_raw(wrapper);
    let ours = clap_plugin { destroy: Some(destroy), process: Some(process), get_extension: Some(extension), ..theirs };
    let alignment = alignment_of(&name.unwrap_or_default());
    Box::into_raw(Box::new(Instance { ours, theirs, is_offline: false.into(), alignment })).cast()
}

unsafe fn instance<'a>(plugin: *const clap_plugin) -> &'a Instance {
    unsafe { &*plugin.cast() }
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    let instance = unsafe { Box::from_raw(plugin.cast::<Instance>().cast_mut()) };
    if let Some(destroy) = instance.theirs.destroy {
        unsafe { destroy(&instance.theirs) };
    }
}

unsafe extern "C" fn process(plugin: *const clap_plugin, data: *const clap_process) -> clap_process_status {
    let Instance { theirs, is_offline, alignment, .. } = unsafe { instance(plugin) };
    let call = Call { is_offline: is_offline.load(Relaxed), alignment: *alignment };
    theirs.process.map_or(CLAP_PROCESS_ERROR, |process| call.during(|| unsafe { process(plugin, data) }))
}

unsafe extern "C" fn extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    if unsafe { is(id, CLAP_EXT_RENDER) } {
        from_ref(&RENDER).cast()
    } else if unsafe { is(id, CLAP_EXT_TAIL) } {
        from_ref(&TAIL).cast()
    } else {
        unsafe { instance(plugin).theirs.get_extension.map_or(null(), |get| get(plugin, id)) }
    }
}

extern "C" fn needs_real_time(_: *const clap_plugin) -> bool {
    false
}

unsafe extern "C" fn set_render_mode(plugin: *const clap_plugin, mode: clap_plugin_render_mode) -> bool {
    unsafe { instance(plugin) }.is_offline.store(mode == CLAP_RENDER_OFFLINE, Relaxed);
    true
}

extern "C" fn tail(_: *const clap_plugin) -> u32 {
    ENDLESS_TAIL
}

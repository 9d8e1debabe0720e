//! CLAP: the parameters.

use std::ffi::CStr;
use std::fmt::Write;

use clack_extensions::params::{
    ParamDisplayWriter, ParamInfo, ParamInfoFlags, ParamInfoWriter, PluginMainThreadParams,
};
use clack_plugin::events::event_types::{ParamGestureBeginEvent, ParamGestureEndEvent, ParamValueEvent};
use clack_plugin::events::spaces::CoreEventSpace;
use clack_plugin::prelude::*;

use super::Main;
use crate::edits::Edit;
use crate::instance::Instance;
use crate::parameters::{self, Parameter};
use crate::processor::Change;

fn parameter(id: ClapId) -> Option<Parameter> {
    Parameter::of_id(id.get())
}

pub fn change(event: &UnknownEvent) -> Option<Change> {
    match event.as_core_event()? {
        CoreEventSpace::ParamValue(event) => Some(Change::Position(parameter(event.param_id()?)?, event.value())),
        CoreEventSpace::ParamMod(event) => Some(Change::Modulation(parameter(event.param_id()?)?, event.amount())),
        _ => None,
    }
}

pub fn send_edits(instance: &Instance, output: &mut OutputEvents) {
    while let Some((parameter, edit)) = instance.edits.pop() {
        let id = ClapId::new(parameter.id());
        let _ = match edit {
            Edit::Begin => output.try_push(ParamGestureBeginEvent::new(0, id)),
            Edit::MoveTo(position) => output.try_push(ParamValueEvent::new(0, id, Pckn::match_all(), position)),
            Edit::End => output.try_push(ParamGestureEndEvent::new(0, id)),
        };
    }
}

pub fn flush(instance: &Instance, input: &InputEvents, output: &mut OutputEvents) {
    input.iter().filter_map(change).for_each(|change| change.apply(instance));
    send_edits(instance, output);
}

impl PluginMainThreadParams for Main<'_> {
    fn count(&self) -> u32 {
        parameters::all().len() as u32
    }

    fn get_info(&self, index: u32, writer: &mut ParamInfoWriter) {
        let Some(parameter) = parameters::all().nth(index as usize) else { return };
        let mut flags = ParamInfoFlags::IS_AUTOMATABLE | ParamInfoFlags::IS_MODULATABLE;
        flags.set(ParamInfoFlags::IS_STEPPED, parameter.is_switch());
        writer.set(&ParamInfo {
            id: ClapId::new(parameter.id()),
            flags,
            cookie: Default::default(),
            name: parameter.name().as_bytes(),
            module: b"",
            min_value: 0.0,
            max_value: 1.0,
            default_value: parameter.position_of(parameter.default()),
        });
    }

    fn get_value(&self, id: ClapId) -> Option<f64> {
        Some(self.shared.instance.values.position(parameter(id)?))
    }

    fn value_to_text(&self, id: ClapId, position: f64, writer: &mut ParamDisplayWriter) -> std::fmt::Result {
        let parameter = parameter(id).ok_or(std::fmt::Error)?;
        write!(writer, "{}{}", parameter.text_at(position), parameter.unit())
    }

    fn text_to_value(&self, id: ClapId, text: &CStr) -> Option<f64> {
        parameter(id)?.position_of_text(text.to_str().ok()?)
    }

    fn flush(&self, input: &InputEvents, output: &mut OutputEvents) {
        flush(&self.shared.instance, input, output);
    }
}

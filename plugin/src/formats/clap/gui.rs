//! CLAP: the editor.

use clack_extensions::gui::{
    AspectRatioStrategy, GuiApiType, GuiConfiguration, GuiResizeHints, GuiSize, HostGui, PluginGuiImpl, Window,
};
use clack_extensions::params::HostParams;
use clack_plugin::prelude::*;

use super::Main;

fn done(is_done: bool) -> Result<(), PluginError> {
    is_done.then_some(()).ok_or(PluginError::Message("the editor cannot do that"))
}

impl PluginGuiImpl for Main<'_> {
    fn is_api_supported(&self, configuration: GuiConfiguration) -> bool {
        Some(configuration) == self.get_preferred_api()
    }

    fn get_preferred_api(&self) -> Option<GuiConfiguration<'_>> {
        Some(GuiConfiguration { api_type: GuiApiType::default_for_current_platform()?, is_floating: false })
    }

    fn create(&self, configuration: GuiConfiguration) -> Result<(), PluginError> {
        done(self.is_api_supported(configuration))
    }

    fn set_parent(&self, window: Window) -> Result<(), PluginError> {
        // SAFETY: the host's window lasts until `destroy`, and the host outlives the editor, which holds `wake`.
        let (parent, host) =
            unsafe { (window.borrow_handle_unchecked(), self.host.shared().with_arbitrary_lifetime()) };
        let (parameters, told) = (self.host.get_extension::<HostParams>(), self.editor.size());
        let wake = move || {
            parameters.inspect(|parameters| parameters.request_flush(&host));
            host.request_callback();
        };
        done(parent.is_ok_and(|parent| self.editor.open(parent, Box::new(wake))))?;
        let size @ [width, height] = self.editor.size();
        if let Some(gui) = self.host.get_extension::<HostGui>().filter(|_| size != told) {
            let _ = gui.request_resize(&self.host, width, height);
        }
        Ok(())
    }

    fn destroy(&self) {
        self.editor.close();
    }

    fn set_scale(&self, scale: f64) -> Result<(), PluginError> {
        done(self.editor.set_scale(scale))
    }

    fn get_size(&self) -> Option<GuiSize> {
        let [width, height] = self.editor.size();
        Some(GuiSize { width, height })
    }

    fn can_resize(&self) -> bool {
        true
    }

    fn get_resize_hints(&self) -> Option<GuiResizeHints> {
        let strategy = AspectRatioStrategy::Disregard;
        Some(GuiResizeHints { can_resize_horizontally: true, can_resize_vertically: true, strategy })
    }

    fn adjust_size(&self, size: GuiSize) -> Option<GuiSize> {
        let [width, height] = self.editor.fit([size.width, size.height]);
        Some(GuiSize { width, height })
    }

    fn set_size(&self, size: GuiSize) -> Result<(), PluginError> {
        done(self.editor.resize([size.width, size.height]))
    }

    fn set_transient(&self, _: Window) -> Result<(), PluginError> {
        done(false)
    }

    /// It is shown and hidden with its parent.
    fn show(&self) -> Result<(), PluginError> {
        Ok(())
    }

    fn hide(&self) -> Result<(), PluginError> {
        Ok(())
    }
}

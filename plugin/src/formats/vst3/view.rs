//! VST3: the editor.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, c_void};
use std::ptr::{NonNull, null_mut};
use std::rc::Rc;
use std::sync::Arc;

use raw_window_handle::{AppKitWindowHandle, RawWindowHandle, Win32WindowHandle, WindowHandle, XcbWindowHandle};
use vst3::Steinberg::Linux::{IRunLoop, IRunLoopTrait, ITimerHandler, ITimerHandlerTrait};
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper};

use super::component::Component;
use super::controller::Handler;
use super::{answer, done};
use crate::editor::{Editor, IS_X11, Wake};

/// Under X11, a timer of the host's collects the edits from the window's thread.
const TIMER_MS: u64 = 16;

struct View {
    editor: Rc<Editor>,
    handler: Arc<Handler>,
    /// This object as the host knows it. It holds no reference.
    interface: Cell<*mut IPlugView>,
    frame: RefCell<Option<ComPtr<IPlugFrame>>>,
    timer: RefCell<Option<(ComPtr<IRunLoop>, ComPtr<ITimerHandler>)>>,
    is_attached: Cell<bool>,
}

impl Class for View {
    type Interfaces = (IPlugView, IPlugViewContentScaleSupport);
}

struct Timer(Arc<Handler>);

impl Class for Timer {
    type Interfaces = (ITimerHandler,);
}

impl ITimerHandlerTrait for Timer {
    unsafe fn onTimer(&self) {
        self.0.send_edits();
    }
}

pub fn create(component: &Component) -> Option<ComPtr<IPlugView>> {
    let view = ComWrapper::new(View {
        editor: Rc::clone(&component.editor),
        handler: Arc::clone(&component.handler),
        interface: Cell::new(null_mut()),
        frame: RefCell::default(),
        timer: RefCell::default(),
        is_attached: Cell::default(),
    });
    view.to_com_ptr().inspect(|interface| view.interface.set(interface.as_ptr()))
}

fn handle(parent: *mut c_void) -> Option<RawWindowHandle> {
    Some(match () {
        () if IS_X11 => XcbWindowHandle::new((parent as usize as u32).try_into().ok()?).into(),
        () if cfg!(windows) => Win32WindowHandle::new((parent as isize).try_into().ok()?).into(),
        () => AppKitWindowHandle::new(NonNull::new(parent)?).into(),
    })
}

fn size_of(rect: &ViewRect) -> [u32; 2] {
    [rect.right.saturating_sub(rect.left), rect.bottom.saturating_sub(rect.top)].map(|side| side.max(0) as u32)
}

fn rect_of([width, height]: [u32; 2]) -> ViewRect {
    ViewRect { left: 0, top: 0, right: width as i32, bottom: height as i32 }
}

impl View {
    /// Asks the host to follow, if `change` gives the open editor another size.
    fn resizing(&self, change: impl FnOnce() -> bool) -> tresult {
        let told = self.editor.size();
        let (is_done, frame) = (change(), self.frame.borrow().clone());
        if let Some(frame) = frame.filter(|_| self.is_attached.get() && self.editor.size() != told) {
            unsafe { frame.resizeView(self.interface.get(), &mut rect_of(self.editor.size())) };
        }
        done(is_done)
    }

    fn start_timer(&self) -> Option<()> {
        let run_loop = self.frame.borrow().as_ref()?.cast::<IRunLoop>()?;
        let timer = ComWrapper::new(Timer(Arc::clone(&self.handler))).to_com_ptr::<ITimerHandler>()?;
        unsafe { run_loop.registerTimer(timer.as_ptr(), TIMER_MS) };
        self.timer.replace(Some((run_loop, timer)));
        Some(())
    }

    fn detach(&self) {
        if let Some((run_loop, timer)) = self.timer.take() {
            unsafe { run_loop.unregisterTimer(timer.as_ptr()) };
        }
        if self.is_attached.take() {
            self.editor.close();
            self.handler.send_edits();
        }
    }
}

impl Drop for View {
    fn drop(&mut self) {
        self.detach();
    }
}

impl IPlugViewTrait for View {
    unsafe fn isPlatformTypeSupported(&self, kind: FIDString) -> tresult {
        let ours = match () {
            () if IS_X11 => kPlatformTypeX11EmbedWindowID,
            () if cfg!(windows) => kPlatformTypeHWND,
            () => kPlatformTypeNSView,
        };
        done(!kind.is_null() && unsafe { CStr::from_ptr(kind) == CStr::from_ptr(ours) })
    }

    unsafe fn attached(&self, parent: *mut c_void, kind: FIDString) -> tresult {
        let is_supported = unsafe { self.isPlatformTypeSupported(kind) } == kResultOk;
        let Some(parent) = handle(parent).filter(|_| is_supported) else { return kInvalidArgument };
        self.detach();
        let handler = Arc::clone(&self.handler);
        let wake: Wake = if IS_X11 { Box::new(|| {}) } else { Box::new(move || handler.send_edits()) };
        self.resizing(|| {
            self.is_attached.set(self.editor.open(unsafe { WindowHandle::borrow_raw(parent) }, wake));
            if IS_X11 && self.is_attached.get() {
                self.start_timer();
            }
            self.is_attached.get()
        })
    }

    unsafe fn removed(&self) -> tresult {
        self.detach();
        kResultOk
    }

    /// The window gets the wheel and the keys from the system.
    unsafe fn onWheel(&self, _: f32) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyDown(&self, _: char16, _: i16, _: i16) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyUp(&self, _: char16, _: i16, _: i16) -> tresult {
        kResultFalse
    }

    unsafe fn onFocus(&self, _: TBool) -> tresult {
        kResultOk
    }

    unsafe fn getSize(&self, rect: *mut ViewRect) -> tresult {
        unsafe { answer(rect, Some(rect_of(self.editor.size()))) }
    }

    unsafe fn onSize(&self, rect: *mut ViewRect) -> tresult {
        done(unsafe { rect.as_ref() }.is_some_and(|rect| self.editor.resize(size_of(rect))))
    }

    unsafe fn setFrame(&self, frame: *mut IPlugFrame) -> tresult {
        self.frame.replace(unsafe { ComRef::from_raw(frame) }.map(|frame| frame.to_com_ptr()));
        kResultOk
    }

    unsafe fn canResize(&self) -> tresult {
        kResultOk
    }

    unsafe fn checkSizeConstraint(&self, rect: *mut ViewRect) -> tresult {
        unsafe { answer(rect, rect.as_ref().map(|rect| rect_of(self.editor.fit(size_of(rect))))) }
    }
}

impl IPlugViewContentScaleSupportTrait for View {
    unsafe fn setContentScaleFactor(&self, scale: f32) -> tresult {
        self.resizing(|| self.editor.set_scale(scale.into()))
    }
}

//! A VST3 host. Every call follows the format, on objects that live as long as it does.

#![allow(non_snake_case)]

use std::ffi::c_void;
use std::mem::zeroed;
use std::ptr::null_mut;

use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComWrapper, Interface};

use super::vst3_main::{Frame, Handler};
use super::{Active, Call, Setup, Told};

struct Application(String);

impl Class for Application {
    type Interfaces = (IHostApplication,);
}

impl IHostApplicationTrait for Application {
    unsafe fn getName(&self, name: *mut String128) -> tresult {
        unsafe { *name = wide(&self.0) };
        kResultOk
    }

    unsafe fn createInstance(&self, _: *mut TUID, _: *mut TUID, _: *mut *mut c_void) -> tresult {
        kNotImplemented
    }
}

/// One point of automation.
struct Point(ParamID, i32, ParamValue);

impl Class for Point {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Point {
    unsafe fn getParameterId(&self) -> ParamID {
        self.0
    }

    unsafe fn getPointCount(&self) -> i32 {
        1
    }

    unsafe fn getPoint(&self, _: i32, frame: *mut i32, value: *mut ParamValue) -> tresult {
        unsafe { (*frame, *value) = (self.1, self.2) };
        kResultOk
    }

    unsafe fn addPoint(&self, _: i32, _: ParamValue, _: *mut i32) -> tresult {
        kNotImplemented
    }
}

struct Changes(Vec<ComPtr<IParamValueQueue>>);

impl Class for Changes {
    type Interfaces = (IParameterChanges,);
}

impl IParameterChangesTrait for Changes {
    unsafe fn getParameterCount(&self) -> i32 {
        self.0.len() as i32
    }

    unsafe fn getParameterData(&self, index: i32) -> *mut IParamValueQueue {
        self.0[index as usize].as_ptr()
    }

    unsafe fn addParameterData(&self, _: *const ParamID, _: *mut i32) -> *mut IParamValueQueue {
        null_mut()
    }
}

fn wide(text: &str) -> String128 {
    let mut units = text.encode_utf16();
    std::array::from_fn(|_| units.next().unwrap_or(0))
}

fn mode(is_offline: bool) -> i32 {
    (if is_offline { ProcessModes_::kOffline } else { ProcessModes_::kRealtime }) as i32
}

struct Host {
    component: ComPtr<IComponent>,
    processor: ComPtr<IAudioProcessor>,
    controller: ComPtr<IEditController>,
    rate: f64,
    told: Told,
    frame: ComWrapper<Frame>,
    view: Option<ComPtr<IPlugView>>,
    _library: libloading::Library,
}

pub fn activate(Setup { host_name, rate, channels, max_frames, is_offline }: Setup) -> Box<dyn Active> {
    unsafe {
        let library = libloading::Library::new(super::library()).unwrap();
        let factory = library.get::<extern "system" fn() -> *mut IPluginFactory>(b"GetPluginFactory").unwrap();
        let (factory, mut class, mut object) = (ComPtr::from_raw(factory()).unwrap(), zeroed(), null_mut());
        assert_eq!(factory.getClassInfo(0, &mut class), kResultOk);
        assert!(cfg!(windows) || class.cid.map(|byte| byte as u8) == *b"dilatoSlowMotion");
        factory.createInstance(class.cid.as_ptr(), IComponent::IID.as_ptr().cast(), &mut object);
        let component = ComPtr::<IComponent>::from_raw(object.cast()).unwrap();
        let application = ComWrapper::new(Application(host_name.into())).to_com_ptr::<FUnknown>().unwrap();
        assert_eq!(component.initialize(application.as_ptr()), kResultOk);

        let (processor, controller): (ComPtr<IAudioProcessor>, ComPtr<IEditController>) =
            (component.cast().unwrap(), component.cast().unwrap());
        let told = Told::new();
        let handler = ComWrapper::new(Handler(told.clone())).to_com_ptr::<IComponentHandler>().unwrap();
        assert_eq!(controller.setComponentHandler(handler.as_ptr()), kResultOk);
        let [mut input, mut output] = [if channels == 1 { SpeakerArr::kMono } else { SpeakerArr::kStereo }; 2];
        assert_eq!(processor.setBusArrangements(&mut input, 1, &mut output, 1), kResultOk);
        let (processMode, maxSamplesPerBlock) = (mode(is_offline), max_frames as i32);
        processor.setupProcessing(&mut ProcessSetup {
            processMode,
            symbolicSampleSize: 0,
            maxSamplesPerBlock,
            sampleRate: rate,
        });
        assert_eq!([component.setActive(1), processor.setProcessing(1)], [kResultOk; 2]);
        let frame = ComWrapper::new(Frame::default());
        Box::new(Host { component, processor, controller, rate, told, frame, view: None, _library: library })
    }
}

impl Host {
    fn point(&self, frame: usize, name: &str, text: &str) -> ComPtr<IParamValueQueue> {
        unsafe {
            let (mut info, mut value): (ParameterInfo, _) = (zeroed(), 0.0);
            let mut indices = 0..self.controller.getParameterCount();
            assert!(
                indices
                    .any(|index| self.controller.getParameterInfo(index, &mut info) == kResultOk
                        && is(&info.title, name))
            );
            assert_eq!(self.controller.getParamValueByString(info.id, wide(text).as_mut_ptr(), &mut value), kResultOk);
            ComWrapper::new(Point(info.id, frame as i32, value)).to_com_ptr().unwrap()
        }
    }
}

fn is(title: &String128, name: &str) -> bool {
    title.iter().copied().take_while(|&unit| unit != 0).eq(name.encode_utf16())
}

impl Active for Host {
    fn latency(&mut self) -> usize {
        unsafe { self.processor.getLatencySamples() as usize }
    }

    fn has_endless_tail(&mut self) -> bool {
        unsafe { self.processor.getTailSamples() == kInfiniteTail }
    }

    fn reset(&mut self) {
        assert_eq!([0, 1].map(|state| unsafe { self.processor.setProcessing(state) }), [kResultOk; 2]);
    }

    /// It tells the mode in the call alone, as Ardour does.
    fn process(&mut self, channels: &mut [Vec<f32>], call: Call) {
        let points = call.moves.iter().map(|&(frame, name, text)| self.point(frame, name, text));
        let changes = ComWrapper::new(Changes(points.collect())).to_com_ptr::<IParameterChanges>().unwrap();
        let mut pointers: Vec<*mut f32> = channels.iter_mut().map(Vec::as_mut_ptr).collect();
        unsafe {
            let mut bus = AudioBusBuffers { numChannels: channels.len() as i32, ..zeroed() };
            bus.__field0.channelBuffers32 = pointers.as_mut_ptr();
            let mut context = call.transport.map(|(is_playing, projectTimeSamples)| {
                use ProcessContext_::StatesAndFlags_::*;
                let looping =
                    call.loop_end.map_or(0, |_| kCycleActive | kCycleValid | kProjectTimeMusicValid | kTempoValid);
                let state = (looping | if is_playing { kPlaying } else { 0 }) as _;
                // A beat is a second.
                let (projectTimeMusic, cycleEndMusic) =
                    (projectTimeSamples as f64 / self.rate, call.loop_end.unwrap_or(0.0));
                ProcessContext { state, projectTimeSamples, projectTimeMusic, cycleEndMusic, tempo: 60.0, ..zeroed() }
            });
            let mut data = ProcessData {
                processMode: mode(call.is_offline),
                numSamples: channels[0].len() as i32,
                numInputs: 1,
                numOutputs: 1,
                inputs: &raw mut bus,
                outputs: &raw mut bus,
                inputParameterChanges: changes.as_ptr(),
                processContext: context.as_mut().map_or(null_mut(), std::ptr::from_mut),
                ..zeroed()
            };
            assert_eq!(self.processor.process(&mut data), kResultOk);
        }
    }

    fn idle(&mut self) {
        self.frame.run_timers();
    }

    fn told(&self) -> &Told {
        &self.told
    }

    fn open_editor(&mut self, parent: u32) {
        unsafe {
            let view = self.view.insert(ComPtr::from_raw(self.controller.createView(ViewType::kEditor)).unwrap());
            view.setFrame(self.frame.to_com_ptr::<IPlugFrame>().unwrap().as_ptr());
            assert_eq!(view.attached(parent as usize as *mut c_void, kPlatformTypeX11EmbedWindowID), kResultOk);
        }
    }

    fn close_editor(&mut self) {
        assert_eq!(unsafe { self.view.take().unwrap().removed() }, kResultOk);
        assert!(self.frame.timers.borrow().is_empty());
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        unsafe {
            self.processor.setProcessing(0);
            self.component.setActive(0);
            self.component.terminate();
        }
    }
}

-- Makes an Ardour session in the folder WORK, for test_ardour.py. The first run makes it with one empty track. Once
-- the test has entered its clip among the sources, the second lays that clip out, draws the plug-in's automation,
-- and exports twice.
local work = os.getenv("WORK")
AudioEngine:set_backend("None (Dummy)", "", "")

if os.getenv("STEP") == "create" then
  assert(create_session(work .. "/song", "song", 48000))
  Session:new_audio_track(1, 1, nil, 1, "clip", -1 & 0xffffffff, ARDOUR.TrackMode.Normal, false)
  Session:save_state("")
else
  assert(load_session(work .. "/song", "song"))
  local track = Session:route_by_name("clip"):to_track()
  sleep(1)
  track:playlist():add_region(ARDOUR.RegionFactory.region_by_id(PBD.ID("50001")), Temporal.timepos_t(0), 1, false)
  track:output():audio(0):connect(Session:master_out():input():audio(0):name())
  local plugin = ARDOUR.LuaAPI.new_plugin(Session, "dilato", ARDOUR.PluginType.VST3, "")
  assert(not plugin:isnil(), "the plug-in was not found")
  track:add_processor_by_index(plugin, 0, nil, true)

  -- POINTS holds "parameter,frame,value" for each point.
  for parameter, frame, value in os.getenv("POINTS"):gmatch("(%d+),(%d+),(%d+)") do
    local index = tonumber(parameter)
    local lane = ARDOUR.LuaAPI.plugin_automation(plugin, index)
    lane:add(Temporal.timepos_t(tonumber(frame)), tonumber(value), false, false)
    local id = Evoral.Parameter(ARDOUR.AutomationType.PluginAutomation, 0, index)
    plugin:to_automatable():automation_control(id, false):set_automation_state(ARDOUR.AutoState.Play)
  end

  local function export(name)
    sleep(1)
    local job = Session:simple_export()
    job:set_folder(work)
    job:set_name(name)
    job:set_range(0, tonumber(os.getenv("FRAMES")))
    assert(job:set_preset(os.getenv("PRESET")), "the preset was not found")
    assert(job:check_outputs() and job:run_export(), "the export failed")
  end
  export("first")
  Session:request_roll(ARDOUR.TransportRequestSource.TRS_UI)
  sleep(1.5)
  Session:request_stop(false, false, ARDOUR.TransportRequestSource.TRS_UI)
  export("second")
end
sleep(1)
io.open(work .. "/" .. os.getenv("STEP") .. ".done", "w"):close()

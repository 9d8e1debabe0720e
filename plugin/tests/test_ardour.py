"""The built VST3 plug-in (in the folder DILATO_PLUGINS) in exports from Ardour, which runs with no window."""

import os
import shutil
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

pytestmark = pytest.mark.skipif(not shutil.which("ardour7-lua"), reason="needs Ardour 7")

RATE = 48_000
PATIENCE_SECONDS = 180
FRAMES = 4 * RATE
PROGRAMS = Path("/usr/lib/ardour7")
FLOAT_FORMAT = Path("/usr/share/ardour7/export/BWAV 32float Export.format")
PRESET = "d11a7000-0000-4000-8000-000000000001"
SLOW, FREEZE = 0, 4
# With its AVX-512 routines, Ardour 7.3 damages its own heap in about one export in eight, with no plug-in too.
SSE_ONLY = "15"


def environment(work: Path) -> dict[str, str]:
    folders = {"WORK": str(work), "XDG_CONFIG_HOME": str(work), "XDG_CACHE_HOME": str(work)}
    return {**os.environ, **folders, "LD_LIBRARY_PATH": str(PROGRAMS), "ARDOUR_FPU_FLAGS": SSE_ONLY}


def run_script(work: Path, step: str, **settings: str) -> None:
    """Ardour 7 now and then hangs while it closes a session, so it is killed once the script is through."""
    words, log = ["ardour7-lua", Path(__file__).with_name("ardour.lua")], work / f"{step}.log"
    with log.open("w") as output:
        ardour = subprocess.Popen(
            words, env={**environment(work), "STEP": step, **settings}, stdout=output, stderr=output
        )
    deadline = time.monotonic() + PATIENCE_SECONDS
    while ardour.poll() is None and time.monotonic() < deadline and not (work / f"{step}.done").exists():
        time.sleep(0.1)
    ardour.kill()
    ardour.wait()
    assert (work / f"{step}.done").exists(), log.read_text()


def configure(work: Path) -> None:
    """Shows Ardour the plug-in, gives it a preset for exports in floats, and keeps it off the network."""
    plugins = Path(os.environ["DILATO_PLUGINS"])
    options = {"plugin-path-vst3": str(plugins), "plugin-cache-version": "7002", "hide-dummy-backend": "0"}
    options |= {"use-osc": "0", "pingback-url": "", "updates-url": ""}
    root = ElementTree.Element("Ardour")
    config = ElementTree.SubElement(root, "Config")
    for name, value in options.items():
        ElementTree.SubElement(config, "Option", name=name, value=value)
    (work / "ardour7/export").mkdir(parents=True)
    ElementTree.ElementTree(root).write(work / "ardour7/config")
    preset = ElementTree.Element("ExportPreset", id=PRESET, name="floats")
    ElementTree.SubElement(preset, "ExportFormat", id=ElementTree.parse(FLOAT_FORMAT).getroot().attrib["id"])
    ElementTree.ElementTree(preset).write(work / "ardour7/export/floats.preset")
    words = [PROGRAMS / "ardour-vst3-scanner", "--force", plugins / "dilato.vst3"]
    subprocess.run(words, env=environment(work), check=True, timeout=PATIENCE_SECONDS)


def enter_clip(session: Path, clip: Path) -> None:
    """Makes the clip a source of the session, since Ardour's scripts cannot import a file."""
    tree = ElementTree.parse(session)
    root = tree.getroot()
    root.set("id-counter", "60000")
    source = {"id": "50000", "name": str(clip), "origin": str(clip), "type": "audio", "channel": "0", "flags": ""}
    region = {"id": "50001", "name": "clip", "type": "audio", "channels": "1", "whole-file": "1", "start": "0"}
    region |= {"length": str(FRAMES), "source-0": "50000", "master-source-0": "50000"}
    ElementTree.SubElement(root.findall("Sources")[0], "Source", source)
    ElementTree.SubElement(root.findall("Regions")[0], "Region", region)
    tree.write(session)


def exports(work: Path, sound: np.ndarray, points: list[tuple[int, int, int]]) -> list[np.ndarray]:
    """Two exports of `sound` with playing between them, under points of parameter, frame and value."""
    configure(work)
    soundfile.write(work / "clip.wav", sound, RATE, subtype="FLOAT")
    run_script(work, "create")
    enter_clip(work / "song/song.ardour", work / "clip.wav")
    drawn = " ".join(",".join(map(str, point)) for point in points)
    run_script(work, "export", POINTS=drawn, FRAMES=str(FRAMES), PRESET=PRESET)
    return [soundfile.read(work / name, always_2d=True)[0][:, 0] for name in ("first.wav", "second.wav")]


def test_an_export_has_slow_motion_where_it_is_drawn_and_repeats(tmp_path: Path) -> None:
    sound = np.random.default_rng(0).normal(0, 0.003, FRAMES)
    sound[[1000, 50_100, 53_000, 170_000]] = 0.8
    # Slow is on from the start, off for a moment, and on again 100 frames before a click. Then the sound is frozen.
    points = [(SLOW, 0, 1), (SLOW, 30_000, 0), (SLOW, 50_000, 1), (SLOW, 100_000, 0)]
    points += [(FREEZE, 0, 0), (FREEZE, 160_000, 1), (FREEZE, 180_000, 0)]
    first, second = exports(tmp_path, sound, points)
    assert np.flatnonzero(abs(first) > 0.3).tolist() == [8000, 50_800, 74_000]
    assert first[1000 : FRAMES - 1000].reshape(-1, 1000).std(axis=1).min() > 0.001
    np.testing.assert_array_equal(first, second)

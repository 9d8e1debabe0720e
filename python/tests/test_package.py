"""The package, against signals whose answer is known and against the command (DILATO_COMMAND)."""

import multiprocessing
import os
import signal
import subprocess
import threading
from pathlib import Path
from typing import Any

import dilato
import numpy as np
import pytest
import soundfile

RATE = 22_050


def sound(seconds: float = 0.6) -> np.ndarray:
    time = np.arange(round(seconds * RATE)) / RATE
    noise = 0.02 * np.random.default_rng(0).standard_normal((len(time), 2))
    return (0.3 * np.sin(2 * np.pi * np.outer(time, [330, 440])) + noise).astype(np.float32)


def command(folder: Path, words: str) -> None:
    soundfile.write(folder / "in.wav", sound(), RATE, "FLOAT")
    subprocess.run([os.environ["DILATO_COMMAND"], *words.split()], cwd=folder, check=True)


def read(path: Path) -> np.ndarray:
    return soundfile.read(path, dtype="float32")[0]


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({"factor": 4}, "--factor 4"),
        ({"pitch": -12, "formant_shift": -4.5}, "--pitch -12 --formant-shift -4.5"),
        ({"duration": 1.7, "pitch": -3, "formant": True, "seed": 5}, "--duration 1.7 --pitch -3 --formant --seed 5"),
        ({"ramp": {0: 1, 0.3: 6}, "gain": {"noise": -6}}, "--ramp 0=1,0.3=6 --gain noise=-6"),
        ({"anchors": [(0.1, 0.5)], "factor": 3}, "--timemap map.txt --factor 3"),
        ({"freeze": 0.2, "duration": 1, "noise": "white"}, "--freeze 0.2 --duration 1 --noise white"),
        ({"factor": 5, "texture": True, "loop": True}, "--factor 5 --texture --loop"),
        ({"factor": 9, "blur": 0.3}, "--factor 9 --blur 300ms"),
        ({"factor": 9, "reverse": True}, "--factor 9 --reverse"),
        ({"duration": 3, "room_tone": True}, "--duration 3 --room-tone"),
        ({"factor": 2, "pitch": {0.1: 0, 0.4: -7}}, "--factor 2 --pitch 0.1=0,0.4=-7"),
        ({"pitch": 2, "pitch_map": [(0.1, -5)]}, "--pitch 2 --pitchmap pitch.txt"),
        (
            {"anchors": [(0.1, 0.5)], "factor": 3, "smooth": True, "pitch_follow": 0.5},
            "--timemap map.txt --factor 3 --smooth --pitch-follow 0.5",
        ),
        ({"factor": 2, "method": "sola", "sync": "amdf"}, "--factor 2 --method sola --sync amdf"),
    ],
)
def test_the_samples_are_the_commands(tmp_path: Path, options: dict[str, Any], flags: str) -> None:
    (tmp_path / "map.txt").write_text("0.1s 0.5s")
    (tmp_path / "pitch.txt").write_text("0.1s -5")
    command(tmp_path, f"stretch in.wav out.wav {flags}")
    np.testing.assert_array_equal(dilato.stretch(sound(), RATE, **options), read(tmp_path / "out.wav"))


def test_stems_and_parts_are_the_commands(tmp_path: Path) -> None:
    command(tmp_path, "stretch in.wav out.wav --factor 3 --stems stems")
    command(tmp_path, "decompose in.wav parts")
    for folder, parts in ("stems", dilato.stems(sound(), RATE, factor=3)), ("parts", dilato.decompose(sound(), RATE)):
        for name, part in parts._asdict().items():
            np.testing.assert_array_equal(part, read(tmp_path / folder / f"{name}.wav"))


def test_every_layout_gives_the_same_sound() -> None:
    x = (sound() * 32768).round() / 32768
    wanted = dilato.stretch(x, RATE, factor=2)
    for form in np.asfortranarray(x), np.repeat(x, 2, axis=0)[::2], x.astype(">f4"), (x * 32768).astype(np.int16):
        np.testing.assert_array_equal(dilato.stretch(form, RATE, factor=2), wanted, strict=True)
    turned = dilato.stretch(x.T.astype(np.float64), float(RATE), factor=2, axis=-1)
    np.testing.assert_array_equal(turned, wanted.T.astype(np.float64), strict=True)
    assert dilato.stretch(x[:, 0], RATE, factor=2).shape == (2 * len(x),)
    assert dilato.stretch(x[:0], RATE, factor=2).shape == (0, 2)


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        (sound().T, {"factor": 2}, "axis=-1"),
        (sound(), {"factor": 2, "axis": -1}, "axis=0"),
        (sound(), {}, "how far"),
        (sound(), {"factor": float("nan")}, "factor"),
        (sound(), {"factor": 2, "duration": 1}, "together"),
        (sound(), {"factor": 2, "method": "best"}, "hybrid"),
        (sound(), {"factor": 2, "seed": -1}, "seed"),
        (sound(), {"anchors": [(0.2, 1), (0.1, 2)]}, "point 2"),
        (sound(), {"ramp": [(5, 1), (6, 8)]}, "ramp does nothing"),
        (sound(), {"factor": 2, "engine": "kernel", "device": "cuda"}, "engine kernel runs on the CPU only"),
        (sound(), {"pitch": [(0, 1)], "pitch_map": [(0, 1)]}, "pitch_map goes with one number for pitch"),
        (sound(), {"freeze": 9, "duration": 1}, "past the end"),
        (sound(), {"duration": np.inf, "texture": True}, "Stretcher"),
        (sound(), {"factor": 2, "model": __file__}, "test_package.py"),
        (sound(0.1), {"factor": 2, "texture": True}, "too short"),
        (np.array([0, np.nan, 0]), {"factor": 2}, "frame 1"),
        (np.arange(9), {"factor": 2}, "floats"),
        (np.zeros((9, 2, 2)), {"factor": 2}, "dimensions"),
    ],
)
def test_a_bad_value_names_its_cause(x: np.ndarray, options: dict[str, Any], cause: str) -> None:
    with pytest.raises(ValueError, match=cause):
        dilato.stretch(x, RATE, **options)


def test_the_keywords_are_the_parameters() -> None:
    of_files = {"start", "end", "fps", "track"}
    wanted = {name.removeprefix("no_") for name in dilato._native.keywords()} - of_files
    assert set(dilato.Options.__annotations__) == wanted | {"threads"}


def test_no_points_are_no_map() -> None:
    found = dilato.stretch(sound(), RATE, factor=2, anchors=[], pitch_map=[])
    np.testing.assert_array_equal(found, dilato.stretch(sound(), RATE, factor=2))


def test_a_stream_is_the_whole() -> None:
    stretcher, blocks = dilato.Stretcher(RATE, 2, axis=-1, factor=3), []
    for block in np.array_split(sound().T, 7, axis=1):
        stretcher.push(block)
        blocks.append(stretcher.pull())
    stretcher.finish()
    whole = np.hstack([*blocks, stretcher.pull(100), stretcher.pull()])
    np.testing.assert_array_equal(whole.T, dilato.stretch(sound(), RATE, factor=3))


def test_an_endless_texture_goes_on() -> None:
    stretcher = dilato.Stretcher(RATE, 2, texture=True, duration=np.inf)
    stretcher.push(sound())
    stretcher.finish()
    assert stretcher.pull(20 * RATE)[-RATE:].std() == pytest.approx(sound().std(), rel=0.1)


def test_progress_rises_to_one() -> None:
    shares: list[float] = []
    dilato.stretch(sound(), RATE, factor=8, progress=shares.append)
    assert len(shares) > 1
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_ctrl_c_from_another_thread_stops_it() -> None:
    shares: list[float] = []
    # A shell starts a background job with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        dilato.stretch(sound(), RATE, factor=3000, progress=shares.append)
    assert max(shares, default=0) < 1


def both(_: object) -> np.ndarray:
    return np.vstack([dilato.stretch(sound(), RATE, factor=2), dilato.decompose(sound(), RATE).noise])


def test_it_works_in_a_worker_that_is_forked_after_a_stretch() -> None:
    wanted = both(None)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        for found in pool.map_async(both, range(2)).get(120):
            np.testing.assert_array_equal(found, wanted)


def test_a_reversed_stream_comes_once_it_is_finished() -> None:
    stream = dilato.Stretcher(RATE, 2, factor=9, reverse=True)
    stream.push(sound())
    assert not stream.pull().size
    stream.finish()
    np.testing.assert_array_equal(stream.pull(), dilato.stretch(sound(), RATE, factor=9)[::-1])


def test_a_time_map_is_the_commands_and_is_read_back(tmp_path: Path) -> None:
    command(tmp_path, "stretch in.wav ramp.wav --ramp 0.1=1,0.4=6 --save-map map.txt")
    command(tmp_path, "stretch in.wav out.wav --timemap map.txt")
    points = dilato.time_map(len(sound()), RATE, ramp=[(0.1, 1), (0.4, 6)])
    assert points[-1] == (0.6, len(read(tmp_path / "ramp.wav")) / RATE, False)
    np.testing.assert_array_equal(dilato.stretch(sound(), RATE, anchors=points), read(tmp_path / "out.wav"))

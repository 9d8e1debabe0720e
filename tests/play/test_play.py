"""`dilato play` (DILATO_COMMAND) in a pseudo-terminal, against ALSA's file device."""

import os
import pty
import re
import select
import shlex
import subprocess
import sys
import termios
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs ALSA")

# The device has this rate, and keeps it for a file of another.
RATE = 48_000
PATIENCE_SECONDS = 60


def environment(folder: Path, device: str) -> dict[str, str]:
    soundfile.write(folder / "a tone.wav", 0.3 * np.sin(2 * np.pi * 440 * np.arange(20 * 32_000) / 32_000), 32_000)
    (folder / "alsa.conf").write_text(device)
    return {**os.environ, "ALSA_CONFIG_PATH": str(folder / "alsa.conf")}


def latest_pitch(path: Path) -> float:
    left = np.fromfile(path, np.float32)[::2][-RATE // 4 :] if path.exists() else np.zeros(0)
    return 4.0 * abs(np.fft.rfft(left)).argmax() if len(left) == RATE // 4 else 0


def test_keys_change_the_sound_and_leaving_prints_the_command(tmp_path: Path) -> None:
    heard = tmp_path / "heard.raw"
    env = environment(tmp_path, f'pcm.default {{ type file; slave.pcm {{ type null }}; file "{heard}"; format raw }}')
    ours, theirs = pty.openpty()
    # Wide enough for the whole line, with the count of dropouts that a busy machine adds to it.
    termios.tcsetwinsize(theirs, (24, 200))
    before = termios.tcgetattr(theirs)
    words = [env["DILATO_COMMAND"], "play", "a tone.wav", "--factor", "4", "--seed", "3"]
    child = subprocess.Popen(words, cwd=tmp_path, env=env, stdin=theirs, stderr=theirs, stdout=subprocess.PIPE)

    def press(keys: str, status: str, pitch: float) -> None:
        os.write(ours, keys.encode())
        shown, deadline = b"", time.monotonic() + PATIENCE_SECONDS
        while status.encode() not in re.sub(rb"\d+ dropouts  ", b"", shown) or abs(latest_pitch(heard) - pitch) > 4:
            assert child.poll() is None, shown
            assert time.monotonic() < deadline, shown
            shown += os.read(ours, 4096) if select.select([ours], [], [], 0.1)[0] else b""

    try:
        press("", "4.00x", 440)
        press("\x1b[A" * 4 + "+" * 12, "8.00x  +- pitch +12", 880)
        press(" ", "freeze on", 880)
        press("0", " 0.0/20.0 s", 880)
        press("\x1b[C", " 1.0/20.0 s", 880)
        press("r0", "20.0/20.0 s", 880)
        press("r0", " 0.0/20.0 s", 880)
        press("]" * 5, "blur 0.4 s", 880)
        press("[" * 5 + " t", "t texture on  space freeze off", 880)
        os.write(ours, b"q")
        printed = child.communicate(timeout=PATIENCE_SECONDS)[0].decode()
    finally:
        child.kill()
    assert child.returncode == 0
    assert termios.tcgetattr(theirs) == before
    assert printed == "dilato stretch 'a tone.wav' './a tone-slow.wav' --factor 8 --pitch 12 --texture --seed 3\n"
    subprocess.run([env["DILATO_COMMAND"], *shlex.split(printed)[1:], "--end", "0.5"], cwd=tmp_path, check=True)
    assert soundfile.info(tmp_path / "a tone-slow.wav").frames == 4 * 32_000


def test_keys_step_to_a_hit_and_mark_a_region(tmp_path: Path) -> None:
    env = environment(tmp_path, "pcm.default { type null }")
    knocks = np.zeros(10 * RATE)
    knocks[[3 * RATE, 7 * RATE]] = 0.8
    soundfile.write(tmp_path / "knocks.wav", knocks, RATE)
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 200))
    words = [env["DILATO_COMMAND"], "play", "knocks.wav", "--start", "1", "--freeze", "0", "--duration", "5"]
    child = subprocess.Popen(words, cwd=tmp_path, env=env, stdin=theirs, stderr=theirs, stdout=subprocess.PIPE)
    try:
        for keys, status in [("", " 0.0/9"), (".", " 2.0/9"), ("i.", " 6.0/9"), ("o", "io 2.0-6.0 s"), (",", " 2.0/9")]:
            os.write(ours, keys.encode())
            shown, deadline = b"", time.monotonic() + PATIENCE_SECONDS
            while status.encode() not in shown:
                assert time.monotonic() < deadline, shown
                shown += os.read(ours, 4096) if select.select([ours], [], [], 0.1)[0] else b""
        os.write(ours, b"q")
        printed = child.communicate(timeout=PATIENCE_SECONDS)[0].decode()
    finally:
        child.kill()
    assert printed.endswith("--start 2.99 --end 6.99 --freeze 0 --duration 5 --loop\n")


def test_with_no_device_it_says_so(tmp_path: Path) -> None:
    env = environment(tmp_path, "")
    words = [env["DILATO_COMMAND"], "play", "a tone.wav"]
    done = subprocess.run(words, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert done.returncode == 1
    assert "no sound device" in done.stderr


def test_a_device_that_goes_away_is_named_and_the_settings_are_printed(tmp_path: Path) -> None:
    os.mkfifo(tmp_path / "card")
    device = f'pcm.default {{ type file; slave.pcm {{ type null }}; file "{tmp_path / "card"}"; format raw }}'
    env = environment(tmp_path, device)
    words = [env["DILATO_COMMAND"], "play", "a tone.wav", "--factor", "4", "--pitch", "2"]
    pipe = subprocess.PIPE
    child = subprocess.Popen(
        words, cwd=tmp_path, env=env, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, text=True
    )
    try:
        with open(tmp_path / "card", "rb") as card:
            card.read(RATE)
        printed, said = child.communicate(timeout=PATIENCE_SECONDS)
    finally:
        child.kill()
    assert child.returncode == 1
    assert "the sound device failed" in said
    assert printed == "dilato stretch 'a tone.wav' './a tone-slow.wav' --factor 4 --pitch 2\n"

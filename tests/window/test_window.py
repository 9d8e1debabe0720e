"""The program `dilato-window` (DILATO_WINDOW) under Xvfb, against ALSA's file device."""

import os
import shlex
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pytest
import soundfile

if TYPE_CHECKING:
    from conftest import Screen

RATE = 48_000
SECONDS = 4
# Where the picture of the sound lies in a window of the first size, and a height within its spectrogram.
LEFT, RIGHT, SPECTROGRAM = 54, 782, 500
FACTOR_FIELD = (1045, 71)


class Program:
    def __init__(self, screen: "Screen", folder: Path) -> None:
        self.screen, self.folder, self.process = screen, folder, None
        # 300 Hz in the first second, 600 Hz in the next, and so on, with a click between them.
        time = np.arange(SECONDS * RATE) / RATE
        sound = 0.3 * np.sin(2 * np.pi * 300 * (1 + time // 1) * time) + np.random.default_rng(0).normal(
            0, 0.003, len(time)
        )
        sound[RATE::RATE] = 0.7
        soundfile.write(folder / "four tones.wav", np.stack([sound, 0.5 * sound], axis=1), RATE, subtype="PCM_24")

    def start(self, *files: str) -> None:
        device = f'pcm.default {{ type file; slave.pcm {{ type null }}; file "{self.folder}/heard.raw"; format raw }}'
        (self.folder / "alsa.conf").write_text(device)
        env = {**os.environ, "DISPLAY": self.screen.display, "ALSA_CONFIG_PATH": str(self.folder / "alsa.conf")}
        env["XDG_STATE_HOME"] = str(self.folder / "state")
        env.pop("WAYLAND_DISPLAY", None)
        self.process = subprocess.Popen([env["DILATO_WINDOW"], *files], cwd=self.folder, env=env)
        self.window = self.screen.until(lambda: self.screen.windows(r"^\*?four tones.wav - dilato$"))[0]
        self.screen.xdotool("windowfocus", "--sync", self.window)

    def point_at(self, x: float, y: float) -> None:
        self.screen.xdotool("mousemove", "--window", self.window, round(x), round(y))

    def command_with(self, part: str) -> list[str]:
        """The command that the window copies, once it holds this text."""

        def copied() -> str:
            self.screen.xdotool("key", "ctrl+c")
            text = self.screen.run("xclip", "-out", "-selection", "clipboard")
            return text if part in text else ""

        return shlex.split(self.screen.until(copied))

    def latest_pitch(self) -> float:
        path = self.folder / "heard.raw"
        left = np.fromfile(path, np.float32)[::2][-RATE // 4 :] if path.exists() else np.zeros(0)
        return 4.0 * abs(np.fft.rfft(left)).argmax() if len(left) == RATE // 4 else 0

    def assert_export_equals(self, command: list[str]) -> None:
        output = Path(command[3])
        self.screen.xdotool("key", "ctrl+e")
        self.screen.until(lambda: output.exists() or self.screen.xdotool("key", "Return"))
        subprocess.run(
            [os.environ["DILATO_COMMAND"], *command[1:3], self.folder / "wanted.wav", *command[4:]], check=True
        )
        assert output.read_bytes() == (self.folder / "wanted.wav").read_bytes()


@pytest.fixture
def program(screen: "Screen", tmp_path: Path) -> Iterator[Program]:
    program = Program(screen, tmp_path)
    yield program
    if program.process:
        program.process.kill()
        program.process.wait()


def test_a_region_is_dragged_slowed_played_and_exported(program: Program, screen: "Screen") -> None:
    program.start("four tones.wav")
    program.command_with("--factor 8")
    for seconds, button in [(2.1, "mousedown"), (2.5, None), (2.9, "mouseup")]:
        program.point_at(LEFT + (RIGHT - LEFT) * seconds / SECONDS, SPECTROGRAM)
        if button:
            screen.xdotool(button, 1)
    program.point_at(*FACTOR_FIELD)
    screen.xdotool("click", 1)
    screen.xdotool("type", "12.5")
    screen.xdotool("key", "Return")
    command = program.command_with("--factor 12.5")
    assert command[4::2] == ["--start", "--end", "--factor"]
    start, end, _ = map(float, command[5::2])
    assert (start, end) == pytest.approx((2.1, 2.9), abs=0.01)

    screen.xdotool("key", "space")
    screen.until(lambda: program.latest_pitch() == 900)
    screen.xdotool("key", "space")
    program.assert_export_equals(command)
    assert soundfile.info(command[3]).duration == pytest.approx(12.5 * (end - start), abs=0.001)


def test_unsaved_work_is_marked_and_outlives_a_kill(program: Program, screen: "Screen") -> None:
    program.start("four tones.wav")
    program.command_with("--factor 8")
    screen.xdotool("key", "r")
    screen.until(lambda: screen.windows(r"^\*four") and list(program.folder.glob("state/**/*.dilato")))
    program.process.kill()
    program.process.wait()
    program.start()
    assert "--reverse" in program.command_with("four tones.wav")


SETTINGS = {
    "--ramp": """region = [0.9, 2.2]
        speed_curve = [[0.5, 1], [1, 3], [1.5, 0.8]]
        pitch = 2
        pitch_curve = [[1, 0], [2, -7]]
        pitch_follow = 0.25
        formant = true
        reverse = true
        noise = { level = -6 }
        transients = { mute = true }""",
    "--freeze": """region = [1, 3]
        freeze = true
        freeze_at = 1.5
        freeze_length = 2
        blur = 0.5
        texture = true
        formant = true""",
    "--texture": "factor = 1.5\ntexture = true\nloop = true\nseed = 5\npitch = -3\nsines = { solo = true }",
}


@pytest.mark.parametrize("flag", SETTINGS)
def test_saved_settings_export_what_their_command_gives(program: Program, flag: str) -> None:
    (program.folder / "a.dilato").write_text(f'version = 1\nsound = "four tones.wav"\n{SETTINGS[flag]}')
    program.start("a.dilato")
    program.assert_export_equals(program.command_with(flag))

"""What the tests of the window and of the plug-in's editor share: a screen, and a mouse and keys on it."""

import os
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import pytest

PATIENCE_SECONDS = 120
T = TypeVar("T")


@dataclass
class Screen:
    display: str

    def run(self, *words: object) -> str:
        environment = {**os.environ, "DISPLAY": self.display}
        command = [str(word) for word in words]
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=PATIENCE_SECONDS).stdout

    def xdotool(self, *words: object) -> None:
        """The pause lets a window draw a frame, so that it sees each step by itself."""
        self.run("xdotool", *words)
        time.sleep(0.3)

    def windows(self, title: str) -> list[str]:
        return self.run("xdotool", "search", "--onlyvisible", "--name", title).split()

    def until(self, look: Callable[[], T]) -> T:
        """What `look` gives, once that is anything."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (found := look()):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        return found


@pytest.fixture
def screen() -> Iterator[Screen]:
    if not shutil.which("Xvfb"):
        pytest.skip("needs Xvfb")
    words = ["Xvfb", "-displayfd", "1", "-screen", "0", "2400x1400x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield Screen(f":{server.stdout.readline().strip()}")
        server.terminate()

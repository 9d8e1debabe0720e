"""Streams of any length."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import MAX_CHANNELS, Layout, Sound, as_frames, check_axis, interleaved
from ._settings import Options, Settings, sample_rate, whole_number
from ._whole import BLOCK_FRAMES

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Stretcher:
    """Stretches a stream in bounded memory: `push` a block and `pull` what is ready, then `finish` and pull the rest.

    The samples are those of `stretch`, whatever the sizes of the blocks. The keywords are the same too, but as the
    input's length is not known, a finite `duration` needs `freeze`. With `reverse`, the output waits in a temporary
    file, and comes after `finish`.
    """

    def __init__(self, rate: float, channels: int = 1, *, axis: int = 0, **options: Unpack[Options]) -> None:
        check_axis(axis, 2)
        settings = Settings(options)
        self._channels, self._axis = whole_number("channels", channels, 1, MAX_CHANNELS), axis
        self._stream = _native.Stream(sample_rate(rate), self._channels, None, False, settings)
        self._layout = Layout(channels == 1, axis % 2 == 1, np.float32)
        self._is_endless = settings.is_endless

    @property
    def latency(self) -> int:
        """The most input frames that must follow a moment before its output can be pulled."""
        return self._stream.latency()

    def push(self, x: ArrayLike) -> None:
        """Takes the next block, of any length. Later output has its layout."""
        array = np.asarray(x)
        frames, layout = as_frames(array, 0 if array.ndim == 1 else self._axis)
        if frames.shape[1] != self._channels:
            raise ValueError(f"with axis={self._axis}, this block has {frames.shape[1]} channels, not {self._channels}")
        self._stream.push(interleaved(frames))
        self._layout = layout

    def finish(self) -> None:
        """Marks the end of the input, which lets `pull` give the rest."""
        self._stream.finish()

    def pull(self, frames: int | None = None) -> Sound:
        """All output that is ready, or at most `frames` of it. After `finish`, an empty array marks the end."""
        if frames is None and self._is_endless:
            raise ValueError("an infinite duration has no end; say how many frames to pull")
        left = 2**62 if frames is None else whole_number("frames", frames, 0, 2**62)
        blocks = [np.empty(0, np.float32)]
        while left and (block := self._stream.pull(min(left, BLOCK_FRAMES))[0]).size:
            blocks.append(block)
            left -= block.size // self._channels
        return self._layout.restore(np.concatenate(blocks).reshape(-1, self._channels))

"""Functions of a whole sound."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Sound, as_whole_sound, interleaved
from ._settings import MapPoint, Options, Settings, sample_rate, thread_count, whole_number

if TYPE_CHECKING:
    from typing_extensions import Unpack

Progress = Callable[[float], object]

BLOCK_FRAMES = 1 << 15


class Parts(NamedTuple):
    """Three sounds in the layout of the input."""

    sines: Sound
    transients: Sound
    noise: Sound


def stretch(
    x: ArrayLike, rate: float, *, axis: int = 0, progress: Progress | None = None, **options: Unpack[Options]
) -> Sound:
    """Stretches a sound, and gives it in the same layout.

    Args:
        x: Floats, or 8, 16 or 32-bit integers, which are scaled to ±1. One dimension, or two with up to 32 channels.
        rate: The sample rate.
        axis: Where time runs: 0 as in soundfile, or -1 as in librosa, torchaudio and pedalboard.
        progress: Is called with the finished share, from 0 to 1. An exception from it stops the work.
        **options: `factor`, `duration`, `anchors`, `ramp`, `freeze`, `pitch`, `texture` and the rest of `Options`.

    Returns:
        Float64 for 64-bit input, and else float32. It is never clipped.

    Raises:
        ValueError: For a bad value, with its cause.
    """
    return _stretched(x, rate, axis, progress, options, stems=False)[0]


def stems(
    x: ArrayLike, rate: float, *, axis: int = 0, progress: Progress | None = None, **options: Unpack[Options]
) -> Parts:
    """As `stretch`, but keeps apart the stretched sines, transients and noise, which sum to its result."""
    return Parts(*_stretched(x, rate, axis, progress, options, stems=True))


def decompose(
    x: ArrayLike, rate: float, *, axis: int = 0, progress: Progress | None = None, threads: int | None = None
) -> Parts:
    """Splits a sound into sines, transients and noise, which sum to it. The arguments are those of `stretch`."""
    frames, layout = as_whole_sound(x, axis)
    report = progress or (lambda _share: None)
    parts = _native.decompose(interleaved(frames), sample_rate(rate), frames.shape[1], thread_count(threads), report)
    return Parts(*(layout.restore(part.reshape(frames.shape)) for part in parts))


def time_map(frames: int, rate: float, **options: Unpack[Options]) -> list[MapPoint]:
    """The points that a stretch of this many frames would pass through. `anchors` reads them back."""
    settings, hertz = Settings(options), sample_rate(rate)
    if settings.is_endless:
        raise ValueError("an infinite duration has no map")
    points = _native.time_map(hertz, whole_number("frames", frames, 1, 2**50), settings)
    return [MapPoint(source / hertz, target / hertz, is_anchor) for source, target, is_anchor in points]


def _stretched(
    x: ArrayLike, rate: float, axis: int, progress: Progress | None, options: Options, *, stems: bool
) -> list[Sound]:
    (frames, layout), settings = as_whole_sound(x, axis), Settings(options)
    if settings.is_endless:
        raise ValueError("an infinite duration fits in no array; read it from a Stretcher")
    length, channels = frames.shape
    # Filling the arrays from their ends needs no temporary file.
    step = -1 if options.get("reverse") else 1
    if step < 0:
        settings.texts["reverse"] = None
    stream = _native.Stream(sample_rate(rate), channels, length, stems, settings)
    total, done = stream.frames or 0, 0
    outputs = [np.empty((total, channels), np.float32) for _ in range(3 if stems else 1)]
    for start in itertools.chain(range(0, length, BLOCK_FRAMES), [None]):
        if start is None:
            stream.finish()
        else:
            stream.push(interleaved(frames[start : start + BLOCK_FRAMES]))
        while (parts := stream.pull(BLOCK_FRAMES))[0].size:
            end = done + parts[0].size // channels
            for output, part in zip(outputs, parts, strict=True):
                output[::step][done:end] = part.reshape(-1, channels)
            done = end
            if progress is not None:
                progress(done / total)
    return [layout.restore(output) for output in outputs]

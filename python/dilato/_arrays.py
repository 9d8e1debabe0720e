"""Between the caller's arrays and interleaved 32-bit samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Sound = NDArray[np.floating[Any]]

MAX_CHANNELS = 32


@dataclass(frozen=True)
class Layout:
    """How the caller holds a sound."""

    is_flat: bool
    time_is_last: bool
    dtype: type[np.float32] | type[np.float64]

    def restore(self, frames: Sound) -> Sound:
        """From (frames, channels)."""
        if self.is_flat:
            frames = frames[:, 0]
        return np.ascontiguousarray(frames.T if self.time_is_last else frames, dtype=self.dtype)


def check_axis(axis: int, dimensions: int) -> None:
    if not isinstance(axis, int | np.integer) or not -dimensions <= axis < dimensions:
        raise ValueError(f"axis is {axis!r}, but the array has {dimensions} dimensions")


def as_frames(x: ArrayLike, axis: int) -> tuple[NDArray[Any], Layout]:
    """A view of `x` as (frames, channels), and the way back."""
    array = np.asarray(x)
    if array.ndim not in (1, 2):
        raise ValueError(f"a sound has one or two dimensions, but this array has the shape {array.shape}")
    check_axis(axis, array.ndim)
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind != "f" and (kind, size) not in (("u", 1), ("i", 1), ("i", 2), ("i", 4)):
        raise ValueError(f"the full scale of {array.dtype} samples is not known; convert them to floats within ±1")
    time_is_last = array.ndim == 2 and axis % 2 == 1
    layout = Layout(array.ndim == 1, time_is_last, np.float64 if size >= 8 else np.float32)
    return (array[:, None] if layout.is_flat else array.T if time_is_last else array), layout


def as_whole_sound(x: ArrayLike, axis: int) -> tuple[NDArray[Any], Layout]:
    """`as_frames`, unless the array is plainly the other way round."""
    frames, layout = as_frames(x, axis)
    length, channels = frames.shape
    if channels > length > 0 or (channels > MAX_CHANNELS >= length):
        raise ValueError(
            f"with axis={axis}, this array has {length} frames of {channels} channels; "
            f"if time runs the other way, pass axis={0 if layout.time_is_last else -1}"
        )
    return frames, layout


def interleaved(frames: NDArray[Any]) -> NDArray[np.float32]:
    """Integers are scaled as in a WAV file, so that their full range is ±1."""
    # What overflows becomes infinite, which the library refuses by its frame.
    with np.errstate(over="ignore"):
        samples = np.require(frames, np.float32, ["C_CONTIGUOUS", "ALIGNED"]).reshape(-1)
    if frames.dtype.kind == "f":
        return samples
    full_scale = np.float32(2 ** (8 * frames.dtype.itemsize - 1))
    return np.asarray((samples - full_scale if frames.dtype.kind == "u" else samples) / full_scale, np.float32)

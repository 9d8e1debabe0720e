"""The keywords of a stretch, and which of them go together."""

import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypedDict

import numpy as np

Points = Iterable[tuple[float, float]] | Mapping[float, float]

PARTS = ("sines", "transients", "noise")
# Each of these gives a stretch something to do.
SUFFICIENT = {"factor", "duration", "anchors", "ramp", "freeze"}
SUFFICIENT |= {"pitch", "pitch_map", "blur", "loop", "reverse", "room_tone"}
CONFLICTS = {"factor": ("ramp", "freeze"), "anchors": ("ramp", "freeze"), "ramp": ("freeze",)}


class MapPoint(NamedTuple):
    """A point that a timing passes through, in seconds."""

    source: float
    target: float
    is_anchor: bool
    """A hit on an anchor lands on it. Other points only trace a curve."""


class Options(TypedDict, total=False):
    """The keywords of `stretch`, `stems` and `Stretcher`. Times are in seconds."""

    factor: float | None
    """How many times as long, from 0.05 to 10,000."""
    duration: float | None
    """The exact length of the output. For a `Stretcher` with `texture` or `freeze`, it may be infinite."""
    anchors: Points | Iterable[MapPoint] | None
    """Pairs of an input time and the output time where it lands, or what `time_map` gave. A repeated time is frozen."""
    smooth: bool
    """Lets the speed glide through the anchors."""
    ramp: Points | None
    """Pairs of an input time and the factor there, between which the factor glides."""
    freeze: float | None
    """The moment to hold for `duration`."""
    pitch: float | Points
    """Semitones, up to 36 either way; or pairs of an input time and semitones, between which the pitch glides."""
    pitch_map: Points | None
    """Pairs of an input time and the semitones from then on. They add to one number for `pitch`."""
    pitch_follow: float
    """Lowers the pitch with the speed, by a share from 0 to 1. 1 is tape."""
    formant: bool
    """Keeps the formants in place under any shift of the pitch."""
    texture: bool | float | None
    """For ambience: what is quicker than this time keeps its own speed and rate. True is one second."""
    room_tone: bool
    """Steady room tone at the input's own level, with none of its events."""
    blur: float
    """A wash: every onset and change is spread over about this much of the input, up to 10."""
    loop: bool
    """Makes the end run into the start."""
    reverse: bool
    """Plays the stretch backwards."""
    gain: Mapping[str, float] | None
    """Decibels for any of "sines", "transients" and "noise". """
    seed: int
    method: str
    """The default "hybrid", or one of the command's classic methods, such as "wsola" or "pv-ipl". """
    sync: str
    routing: Literal["adaptive", "paper"]
    noise: Literal["wavenet", "white", "morph"]
    stereo: Literal["linked", "independent"]
    model: str | os.PathLike[str] | None
    """A file from `dilato train`."""
    beam: int
    engine: Literal["kernel", "candle"]
    device: Literal["cpu", "cuda", "metal"]
    hold: bool
    envelope: bool
    threads: int | None
    """All cores, unless given. It never changes a sample."""


def whole_number(keyword: str, value: object, lowest: int, highest: int) -> int:
    is_whole = isinstance(value, numbers.Integral) or (isinstance(value, numbers.Real) and float(value).is_integer())
    if not is_whole or not lowest <= (number := int(value)) <= highest:  # type: ignore[call-overload]
        raise ValueError(f"{keyword} is {value!r}, but must be a whole number from {lowest} to {highest}")
    return int(number)


def sample_rate(rate: object) -> int:
    return whole_number("the sample rate", rate, 8000, 384_000)


def thread_count(threads: int | None) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return whole_number("threads", cores if threads is None else threads, 1, 1024)


def number(keyword: str, value: object) -> float:
    try:
        return float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{keyword} is {value!r}, but must be a number") from None


def pairs(keyword: str, points: Points) -> list[list[float]]:
    try:
        return [[float(a), float(b)] for a, b in (points.items() if isinstance(points, Mapping) else points)]
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{keyword} must be pairs of numbers, such as [(0, 1), (0.5, 8)]") from None


def map_points(points: Points | Iterable[MapPoint]) -> list[tuple[float, float, bool]]:
    is_listed = isinstance(points, Iterable) and not isinstance(points, Mapping)
    given: Any = list(points) if is_listed else points
    if is_listed and all(isinstance(point, MapPoint) for point in given):
        return [(float(source), float(target), bool(is_anchor)) for source, target, is_anchor in given]
    return [(source, target, True) for source, target in pairs("anchors", given)]


def gains(gain: Mapping[str, float]) -> list[float]:
    if not isinstance(gain, Mapping) or not set(gain) <= set(PARTS):
        raise ValueError(f"gain is {gain!r}, but must give decibels for some of {', '.join(PARTS)}")
    return [number("a gain", gain.get(part, 0)) for part in PARTS]


def check_timing(given: Mapping[str, Any]) -> None:
    for keyword, others in CONFLICTS.items():
        for other in others:
            if keyword in given and other in given:
                raise ValueError(f"{keyword} and {other} do not go together")
    if given.get("smooth") and "anchors" not in given:
        raise ValueError("smooth needs anchors")
    if not given.keys() & SUFFICIENT:
        raise ValueError("say how far to stretch, with factor, duration, anchors or ramp")
    if "freeze" in given and "duration" not in given:
        raise ValueError("freeze needs a duration")
    duration = number("duration", given.get("duration", np.inf))
    if not duration > 0:
        raise ValueError(f"duration is {duration}, but must be more than zero")
    if duration < np.inf and "factor" in given:
        raise ValueError("factor and duration do not go together")
    if "duration" in given and duration == np.inf and given.keys() & {"anchors", "ramp"}:
        raise ValueError("an infinite duration takes no anchors or ramp")


class Settings:
    """What the native half reads: every keyword, checked for its type."""

    def __init__(self, options: Options) -> None:
        if unknown := options.keys() - Options.__annotations__.keys():
            raise TypeError(f"unknown keyword {min(unknown)!r}; there are: {', '.join(Options.__annotations__)}")
        given: dict[str, Any] = {keyword: value for keyword, value in options.items() if value is not None}
        check_timing(given)
        self.factor, self.duration, self.freeze = (
            number(keyword, given[keyword]) if keyword in given else None
            for keyword in ("factor", "duration", "freeze")
        )
        self.anchors = map_points(given["anchors"]) if "anchors" in given else None
        self.smooth = bool(given.get("smooth"))
        self.ramp, self.pitch_map = (
            pairs(keyword, given[keyword]) if keyword in given else None for keyword in ("ramp", "pitch_map")
        )
        texture = given.get("texture", False)
        is_switch = isinstance(texture, bool | np.bool_)
        self.texture = None if is_switch and not texture else number("texture", texture)
        pitch = given.get("pitch", 0)
        is_glide = isinstance(pitch, Iterable) and not isinstance(pitch, str) and getattr(pitch, "ndim", 2) == 2
        if is_glide and self.pitch_map is not None:
            raise ValueError("pitch_map goes with one number for pitch, and not with pairs")
        self.pitch_glide = pairs("pitch", pitch) if is_glide else None
        self.pitch = 0.0 if is_glide else number("pitch", pitch)
        self.pitch_follow = number("pitch_follow", given.get("pitch_follow", 0))
        self.blur = number("blur", given.get("blur", 0))
        self.reverse, self.room_tone = bool(given.get("reverse")), bool(given.get("room_tone"))
        self.formant, self.looped = bool(given.get("formant")), bool(given.get("loop"))
        self.hold, self.envelope = bool(given.get("hold", True)), bool(given.get("envelope", True))
        self.method, self.sync = str(given.get("method", "hybrid")), str(given.get("sync", "normalised"))
        self.routing, self.noise = str(given.get("routing", "adaptive")), str(given.get("noise", "wavenet"))
        self.stereo = str(given.get("stereo", "linked"))
        self.engine, self.device = str(given.get("engine", "kernel")), str(given.get("device", "cpu"))
        self.gains = gains(given.get("gain", {}))
        self.model = (str(given["model"]), Path(given["model"]).read_bytes()) if "model" in given else None
        self.beam = whole_number("beam", given.get("beam", 2), 1, 16)
        self.seed = whole_number("seed", given.get("seed", 0), 0, 2**64 - 1)
        self.threads = thread_count(given.get("threads"))

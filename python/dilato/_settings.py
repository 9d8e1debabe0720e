"""The keywords of a stretch, and their values as the native half reads them."""

import itertools
import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypedDict

import numpy as np

Points = Iterable[tuple[float, float]] | Mapping[float, float]

PARTS = ("sines", "transients", "noise")
SWITCHES = {"smooth", "formant", "room_tone", "loop", "reverse"}
# The command has these as --no-hold and --no-envelope.
ON_UNLESS_GIVEN = {"hold", "envelope"}
NAMES = {"method", "sync", "routing", "noise", "stereo", "engine", "device"}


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
    formant_shift: float | None
    """Semitones by which the formants move from where they were, whatever the pitch does; up to 24 either way."""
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


def number(keyword: str, value: object) -> str:
    try:
        return np.format_float_positional(float(value) + 0.0, trim="-")  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{keyword} is {value!r}, but must be a number") from None


def pairs(keyword: str, points: Points) -> list[tuple[str, str]]:
    try:
        given = points.items() if isinstance(points, Mapping) else points
        return [(number(keyword, time), number(keyword, value)) for time, value in given]
    except (TypeError, ValueError):
        raise ValueError(f"{keyword} must be pairs of numbers, such as [(0, 1), (0.5, 8)]") from None


def time_map_text(points: Points | Iterable[MapPoint]) -> str:
    is_listed = isinstance(points, Iterable) and not isinstance(points, Mapping)
    given: Any = list(points) if is_listed else points
    if is_listed and all(isinstance(point, MapPoint) for point in given):
        labels, given = ["" if point.is_anchor else "curve" for point in given], [point[:2] for point in given]
    else:
        labels = []
    rows = itertools.zip_longest(pairs("anchors", given), labels, fillvalue="")
    return "\n".join(f"{times[0]}s\t{times[1]}s\t{label}".strip() for times, label in rows)


def gain_text(gain: Mapping[str, float]) -> str:
    if not isinstance(gain, Mapping) or not set(gain) <= set(PARTS):
        raise ValueError(f"gain is {gain!r}, but must give decibels for some of {', '.join(PARTS)}")
    return ",".join(f"{part}={number('a gain', gain.get(part, 0))}" for part in PARTS)


def text_of(keyword: str, options: Mapping[str, Any]) -> str | None:
    """The value as the command would take it. A switch is empty when on. None is off, or no points."""
    value = options[keyword]
    is_listed = isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 2) == 2
    match keyword:
        case _ if keyword in SWITCHES:
            return "" if value else None
        case _ if keyword in ON_UNLESS_GIVEN:
            return None if value else ""
        case _ if keyword in NAMES:
            return str(value)
        case "texture" if isinstance(value, bool | np.bool_):
            return "1" if value else None
        case "ramp" | "pitch" if keyword == "ramp" or is_listed:
            return ",".join(f"{time}={level}" for time, level in pairs(keyword, value)) or None
        case "anchors":
            return time_map_text(value) or None
        case "pitch_map":
            return "\n".join(f"{time}s\t{shift}" for time, shift in pairs(keyword, value)) or None
        case "gain":
            return gain_text(value)
        case "model":
            # A file that cannot be read raises what `open` does.
            Path(value).open("rb").close()
            return str(Path(value))
        case "seed":
            return str(whole_number(keyword, value, 0, 2**64 - 1))
        case _:
            return number(keyword, value)


class Settings:
    """What the native half reads. It checks the values and which of them go together, as the command does."""

    def __init__(self, options: Options) -> None:
        if unknown := options.keys() - Options.__annotations__.keys():
            raise TypeError(f"unknown keyword {min(unknown)!r}; there are: {', '.join(Options.__annotations__)}")
        self.texts = {
            f"no_{keyword}" if keyword in ON_UNLESS_GIVEN else keyword: text_of(keyword, options)
            for keyword, value in options.items()
            if value is not None and keyword != "threads"
        }
        self.threads = thread_count(options.get("threads"))
        self.is_endless = self.texts.get("duration") == "inf"

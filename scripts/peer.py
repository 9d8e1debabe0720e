"""Stretches a file with another library, for `scripts/sound.sh`: peer.py signalsmith|bungee|paulstretch FACTOR IN OUT

With no OUT, it prints the median seconds of the library's own call, for `scripts/speed.sh`.
It needs `pip install soundfile python-stretch bungee-python paulstretch`.
"""

import sys
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

# A row for each channel.
Sound = NDArray[np.float32]
Peer = Callable[[Sound, int, float], Any]


def signalsmith(sound: Sound, rate: int, factor: float) -> Sound:
    from python_stretch import Signalsmith

    library = Signalsmith.Stretch()
    library.preset(sound.shape[0], rate)
    library.timeFactor = 1 / factor
    return np.asarray(library.process(sound))


def bungee(sound: Sound, rate: int, factor: float) -> Sound:
    from bungee_python.bungee import Bungee

    library = Bungee(sample_rate=rate, channels=sound.shape[0])
    library.set_speed(1 / factor)
    return np.transpose(library.process(sound.transpose().copy()))


def paulstretch(sound: Sound, _rate: int, factor: float) -> Sound:
    import paulstretch as library

    return np.atleast_2d(library.stretch(sound, factor, window_size=4096))


def delay_of(peer: Peer, rate: int, factor: float) -> int:
    """How many frames late the middle of a burst's energy comes. A constant delay must not be scored as an error."""
    probe = np.zeros((1, rate), np.float32)
    burst = slice(2 * rate // 5, 3 * rate // 5)
    probe[0, burst] = np.random.default_rng(1).choice([-0.1, 0.1], burst.stop - burst.start)
    energy = np.cumsum(np.square(peer(probe, rate, factor)[0], dtype=np.float64))
    edges = np.searchsorted(energy, [0.05 * energy[-1], 0.95 * energy[-1]])
    return round(float(edges.mean()) - factor * rate / 2)


def main(name: str, factor: float, source: str, target: str | None = None) -> None:
    peer = {each.__name__: each for each in (signalsmith, bungee, paulstretch)}[name]
    frames, rate = soundfile.read(source, dtype="float32", always_2d=True)
    sound = frames.transpose().copy()
    if target is None:
        print(f"{np.median(timeit.repeat(lambda: peer(sound, rate, factor), number=1)):.3f}")
        return
    slow, late = peer(sound, rate, factor).transpose(), delay_of(peer, rate, factor)
    early = np.zeros((max(-late, 0), slow.shape[1]))
    soundfile.write(target, np.concatenate([early, slow[max(late, 0) :]]), rate, subtype="FLOAT")


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), *sys.argv[3:])

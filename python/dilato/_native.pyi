from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ._settings import Settings

__version__: str

class Stream:
    frames: int | None
    def __init__(self, rate: int, channels: int, length: int | None, stems: bool, settings: Settings) -> None: ...
    def push(self, samples: NDArray[np.float32]) -> None: ...
    def finish(self) -> None: ...
    def latency(self) -> int: ...
    def pull(self, frames: int) -> list[NDArray[np.float32]]: ...

def decompose(
    samples: NDArray[np.float32], rate: int, channels: int, threads: int, progress: Callable[[float], object]
) -> list[NDArray[np.float32]]: ...

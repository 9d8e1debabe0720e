"""Slows sound down 4 to 8 times, and far beyond, so that hits stay sharp and rain still sounds like rain.

slow = dilato.stretch(x, rate, factor=8)
"""

from ._native import __version__
from ._settings import MapPoint, Options
from ._stream import Stretcher
from ._whole import Parts, decompose, stems, stretch, time_map

__all__ = ["MapPoint", "Options", "Parts", "Stretcher", "__version__", "decompose", "stems", "stretch", "time_map"]

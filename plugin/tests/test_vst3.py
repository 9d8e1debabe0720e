"""The built VST3 plug-in (in the folder DILATO_PLUGINS) in pedalboard."""

import os

import numpy as np
import pedalboard
import pytest

RATE = 48_000


@pytest.fixture
def plugin() -> pedalboard.ExternalPlugin:
    return pedalboard.load_plugin(os.path.join(os.environ["DILATO_PLUGINS"], "dilato.vst3"))


@pytest.mark.parametrize("channels", [1, 2])
def test_off_is_the_input(plugin: pedalboard.ExternalPlugin, channels: int) -> None:
    x = np.random.default_rng(0).uniform(-1, 1, (channels, RATE)).astype(np.float32)
    np.testing.assert_array_equal(plugin(x, RATE), x)


def test_on_at_8x_is_8x_and_the_same_each_time(plugin: pedalboard.ExternalPlugin) -> None:
    x = np.zeros((2, 3 * RATE), np.float32)
    x[:, [5000, 12_000]] = 0.8
    plugin.slow = True
    y = plugin(x, RATE)
    assert np.flatnonzero(abs(y[0]) > 0.4).tolist() == [40_000, 96_000]
    np.testing.assert_array_equal(plugin(x, RATE, buffer_size=300), y)


def test_a_move_is_saved_though_no_sound_has_run_since(plugin: pedalboard.ExternalPlugin) -> None:
    plugin.pitch_st, plugin.reverse = -12, True
    other = pedalboard.load_plugin(os.path.join(os.environ["DILATO_PLUGINS"], "dilato.vst3"))
    other.raw_state = plugin.raw_state
    assert (other.pitch_st, other.reverse) == (pytest.approx(-12, abs=0.05), True)

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtsep.engine.config.mixer_setup import MixerSetup
from rtsep.engine.mixer.controls import Controls
from rtsep.engine.mixer.mixer import COPY_SECONDS, RAMP_SECONDS, Mixer, with_input
from rtsep.errors import RtsepError

RATE = 8000
NAMES = ("bass", "low", "high")
RAMP = round(RAMP_SECONDS * RATE)
STEMS = np.random.default_rng(0).normal(0, 0.1, (4 * RATE, 3)).astype(np.float32)


class StemMixer:
    def __init__(self, controls, **options):
        self.mixer = Mixer(controls, RATE, **options)

    def process(self, stems):
        return self.mixer.process(with_input(stems)).mix


def make(route="stereo", outputs=None, names=NAMES):
    controls = Controls(MixerSetup().routed(route, outputs, names), names)
    return controls, StemMixer(controls)


def decibels(signal):
    return 10 * np.log10(np.mean(np.square(signal, dtype=np.float64)) + 1e-30)


def test_each_source_leaves_on_its_own_channel_and_the_others_are_silent():
    output = make("sources", (3, 4, 7))[1].process(STEMS)
    assert output.shape == (len(STEMS), 7)
    assert np.array_equal(output[:, [2, 3, 6]], STEMS)
    assert not output[:, [0, 1, 4, 5]].any()


def test_stereo_can_leave_on_any_two_channels():
    output = make("stereo", (4, 2))[1].process(STEMS)
    assert np.array_equal(output[:, [3, 1]], make()[1].process(STEMS))
    assert not output[:, [0, 2]].any()


def test_the_matrix_is_gain_times_master_times_pan():
    controls, mixer = make()
    controls.set(master=-3, width=0.5)
    gains, pans = np.array([-6, 0, 4]), np.array([0, -1, 0.4])
    for name, gain, pan in zip(NAMES, gains, pans, strict=True):
        controls.set(name, gain=gain, pan=pan)
    matrix = 10 ** ((gains[:, None] - 3) / 20) * (1 + 0.5 * pans[:, None] * [-1, 1])
    np.testing.assert_allclose(mixer.process(STEMS), STEMS @ matrix, atol=1e-6)


@pytest.mark.parametrize(
    ("moves", "heard"),
    [
        ({"low": {"mute": True}}, [1, 0, 1]),
        ({"low": {"gain": -math.inf}}, [1, 0, 1]),
        ({"low": {"solo": True}}, [0, 1, 0]),
        ({"low": {"solo": True}, "high": {"solo": True, "mute": True}}, [0, 1, 0]),
    ],
)
def test_mute_and_solo(moves, heard):
    controls, mixer = make("sources")
    for name, values in moves.items():
        controls.set(name, **values)
    assert np.array_equal(mixer.process(STEMS), STEMS * np.float32(heard))


@pytest.mark.parametrize(("route", "share"), [("stereo", 1), ("sources", 1 / 3)])
def test_bypass_plays_the_input_whatever_the_strips_say(route, share):
    controls, mixer = make(route)
    controls.set("low", mute=True, pan=1)
    controls.set(bypass=True)
    for channel in mixer.process(STEMS).T:
        np.testing.assert_allclose(channel, share * STEMS.sum(axis=1), atol=1e-6)


@pytest.mark.parametrize(
    ("route", "source", "move"),
    [
        ("stereo", "low", {"mute": True}),
        ("stereo", "low", {"solo": True}),
        ("stereo", "low", {"pan": 1}),
        ("stereo", None, {"master": -20}),
        ("stereo", None, {"width": 0}),
        ("stereo", None, {"bypass": True}),
        ("sources", "low", {"output": 1}),
    ],
)
def test_every_change_ramps(route, source, move):
    controls, mixer = make(route)
    for name, pan in zip(NAMES, (0, -1, 0.5), strict=True):
        controls.set(name, pan=pan)
    steady = np.ones((2 * RAMP, 3), np.float32)
    before = mixer.process(steady)
    controls.set(source, **move)
    output = np.concatenate([before, mixer.process(steady)])
    change = np.abs(output[-1] - output[0]).max()
    assert change > 0.4
    assert np.abs(np.diff(output, axis=0)).max() <= 1.01 * change / RAMP


@settings(max_examples=20)
@given(st.lists(st.integers(0, len(STEMS)), max_size=8))
def test_blocks_of_any_length_give_the_same_samples(cuts):
    mixer = make()[1]
    pieces = [mixer.process(piece) for piece in np.split(STEMS, sorted(cuts))]
    assert np.array_equal(np.concatenate(pieces), make()[1].process(STEMS))


@settings(max_examples=20)
@given(st.floats(0, 2), st.lists(st.none() | st.floats(-1, 1), min_size=3, max_size=3))
def test_no_pan_or_width_changes_the_mono_sum(width, pans):
    controls, mixer = make()
    mixer.process(STEMS)
    controls.set(width=width)
    for name, pan in zip(NAMES, pans, strict=True):
        controls.set(name, pan=pan)
    np.testing.assert_allclose(mixer.process(STEMS).mean(axis=1), STEMS.sum(axis=1), atol=1e-6)


@pytest.mark.parametrize("gains", [[1, 1, 1], [0, 1, 1], [1, 0.5, 1], [0, 1, 0.3]], ids=str)
def test_automatic_seats_give_a_wide_and_balanced_image(gains):
    left, right = make()[1].process(STEMS * gains)[RATE:].T
    assert 3 < decibels(left + right) - decibels(left - right) < 15
    assert abs(decibels(left) - decibels(right)) < 1


def test_seats_once_found_move_too_slowly_to_hear():
    controls, mixer = make()
    mixer.process(np.tile(STEMS, (2, 1)))
    seats = controls.automatic[0].copy()
    mixer.process(STEMS * [1, 10, 0])
    assert 0.02 < abs(controls.automatic[0] - seats).max() < 0.05


@pytest.mark.parametrize("amount", [0, 0.5])
def test_the_side_holds_a_delayed_copy_only_if_asked(amount):
    controls = Controls(MixerSetup(delayed_copy=amount), NAMES)
    left, right = StemMixer(controls).process(STEMS).T
    copy = np.roll(STEMS[:, 1], round(COPY_SECONDS * RATE))
    assert (right - left) / 2 @ copy / (copy @ copy) == pytest.approx(amount, abs=0.03)


def test_the_bass_stays_in_the_centre():
    left, right = make()[1].process(STEMS * [1, 0, 0]).T
    assert np.array_equal(left, right)


PAIRS = np.stack([STEMS, np.roll(STEMS, 7, axis=0)], axis=2)


def stereo(route="stereo", outputs=None):
    controls = Controls(MixerSetup().routed(route, outputs, NAMES, 2), NAMES, inputs=2)
    return controls, StemMixer(controls)


def test_the_stem_outputs_keep_sources_and_channels_apart():
    controls, mixer = stereo()
    controls.set("high", gain=-20, pan=1)
    stems = mixer.mixer.process(with_input(PAIRS), stems=True).stems
    np.testing.assert_allclose(stems, PAIRS * [[1], [1], [0.1]], atol=1e-7)


@pytest.mark.parametrize("remix", [False, True])
def test_a_stereo_input_is_untouched_until_a_control_moves_even_if_its_stems_do_not_add_up(remix):
    samples = 0.9 * PAIRS.sum(axis=1)
    mix = Mixer(stereo()[0], RATE, remix=remix).process(with_input(PAIRS, samples)).mix
    assert np.array_equal(mix, samples)


def test_a_stereo_source_is_panned_narrowed_and_faded():
    controls, mixer = stereo()
    controls.set("bass", pan=-1)
    controls.set("low", spread=0)
    controls.set("high", gain=-20)
    bass, low, high = PAIRS.transpose(1, 0, 2)
    expected = bass.sum(axis=1, keepdims=True) * [1, 0] + low.mean(axis=1, keepdims=True) + 0.1 * high
    np.testing.assert_allclose(mixer.process(PAIRS), expected, atol=1e-6)


def test_stereo_sources_leave_on_pairs_or_on_one_output_each():
    assert np.array_equal(stereo("sources")[1].process(PAIRS), PAIRS.reshape(-1, 6))
    chosen = stereo("sources", (5, 6, 1, 2, 8, 9))[1].process(PAIRS)
    assert np.array_equal(chosen[:, [4, 5, 0, 1, 7, 8]], PAIRS.reshape(-1, 6))
    for mixer in (stereo("sources", (1, 2, 3))[1], stereo("mono-sources")[1]):
        np.testing.assert_allclose(mixer.process(PAIRS), PAIRS.mean(axis=2), atol=1e-7)


def test_pairs_of_outputs_are_neighbours_and_do_not_overlap():
    with pytest.raises(RtsepError, match="neighbouring"):
        stereo("sources", (1, 3, 4, 5, 6, 7))
    with pytest.raises(RtsepError, match="overlap"):
        stereo("sources", (1, 2, 2, 3, 5, 6))

"""The streaming separator's contract."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtsep

BOUNDS_MS = {"lowest": 5, "low": 12, "normal": 35, "high": 70}
RATES = [8000, 11025, 22050, 44100, 48000, 88200, 192000]


@pytest.fixture(scope="module")
def music(piece):
    return piece.mixture[4 * piece.sample_rate : 6 * piece.sample_rate].astype(np.float32)


@pytest.fixture(scope="module")
def in_one_call(music):
    return functools.cache(lambda latency: rtsep.Separator(22050, latency=latency).process(music))


@pytest.mark.parametrize("latency", BOUNDS_MS)
@pytest.mark.parametrize("rate", RATES)
def test_an_impulse_leaves_after_the_stated_latency_which_is_within_its_bound(rate, latency):
    separator = rtsep.Separator(rate, sources=2, latency=latency)
    assert separator.latency <= rate * BOUNDS_MS[latency] / 1000
    impulse = np.zeros(rate // 4)
    impulse[123] = 1
    np.testing.assert_allclose(separator.process(impulse).sum(axis=1), np.roll(impulse, separator.latency), atol=1e-5)


@settings(max_examples=8)
@given(cuts=st.lists(st.integers(0, 50000), max_size=30), latency=st.sampled_from(list(BOUNDS_MS)))
def test_blocks_of_any_length_give_the_same_samples(music, in_one_call, cuts, latency):
    separator = rtsep.Separator(22050, latency=latency)
    blocks = [separator.process(block) for block in np.split(music, sorted([1, 2, 2, *cuts]))]
    np.testing.assert_array_equal(np.concatenate(blocks), in_one_call(latency))


@pytest.mark.parametrize("latency", BOUNDS_MS)
def test_no_output_depends_on_later_input(music, in_one_call, latency):
    changed = np.concatenate([music[:30001], -music[30001:]])
    stems = rtsep.Separator(22050, latency=latency).process(changed)
    np.testing.assert_array_equal(stems[:30001], in_one_call(latency)[:30001])
    assert not np.allclose(stems, in_one_call(latency), atol=0.01)


@pytest.mark.parametrize("phase", ["rtisi-la", "mixture"])
@pytest.mark.parametrize(("latency", "sources"), [("lowest", 2), ("low", 3), ("normal", None), ("high", 8)])
def test_the_stems_add_up_to_the_delayed_input(music, latency, sources, phase):
    separator = rtsep.Separator(44100, sources=sources, latency=latency, settings={"phase": phase})
    total = np.concatenate([separator.process(music), separator.flush()]).sum(axis=1)
    error = total - np.pad(music, (separator.latency, 0))
    assert np.linalg.norm(error) < 1e-4 * np.linalg.norm(music)


def test_reset_forgets_everything(music, in_one_call):
    separator = rtsep.Separator(22050)
    separator.process(music[::-1])
    separator.reset()
    np.testing.assert_array_equal(separator.process(music), in_one_call("normal"))


@pytest.mark.parametrize("gain", [2.0**-14, 2.0**10])
def test_the_level_does_not_matter(music, in_one_call, gain):
    error = rtsep.Separator(22050).process(gain * music) / gain - in_one_call("normal")
    assert np.linalg.norm(error) < 0.01 * np.linalg.norm(music)


def templates(separator):
    return np.concatenate([source.templates for source in separator.model()])


@pytest.mark.parametrize(
    "abuse",
    [np.nan, np.inf, 1e30, 1e-30, 0, 1, np.random.default_rng(0).uniform(-1, 1, 64000)],
    ids=["nan", "infinity", "huge", "tiny", "silence", "dc", "noise"],
)
def test_what_is_not_music_teaches_nothing_and_gives_finite_stems(abuse):
    separator = rtsep.Separator(16000, preset="band")
    before = templates(separator)
    assert np.isfinite(separator.process(np.broadcast_to(np.float32(abuse), 64000))).all()
    assert abs(templates(separator) - before).sum(axis=(1, 2)).max() < 0.02


@pytest.mark.parametrize("frozen", [False, True])
def test_music_teaches_unless_frozen(music, frozen):
    separator = rtsep.Separator(22050, preset="band")
    before, separator.frozen = templates(separator), frozen
    separator.process(music)
    change = abs(templates(separator) - before).sum(axis=(1, 2)).max()
    assert change == 0 if frozen else change > 0.05


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"sample_rate": 0}, "rate"),
        ({"sample_rate": "fast"}, "rate"),
        ({"channels": 0}, "from 1 to 64"),
        ({"latency": "lower"}, "low"),
        ({"sources": 1}, "from 2 to 8"),
        ({"sources": 9}, "from 2 to 8"),
        ({"sources": "auto"}, "Give a number"),
        ({"model": 7}, "rtsep.Model"),
        ({"settings": {"itterations": 3}}, "iterations"),
    ],
    ids=str,
)
def test_a_wrong_argument_is_explained(arguments, words):
    with pytest.raises(rtsep.RtsepError, match=words):
        rtsep.Separator(**{"sample_rate": 48000, **arguments})


def test_a_block_of_other_channels_is_refused():
    with pytest.raises(rtsep.RtsepError, match="set `channels`"):
        rtsep.Separator(48000).process(np.zeros((100, 2)))

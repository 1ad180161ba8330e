import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtsep.evaluation.activity import _best_runs, find_timeline
from rtsep.evaluation.timeline import FORMATS, Timeline, as_bars, clock

RATE = 4000
TIME = np.arange(12 * RATE) / RATE
NOISE = np.random.default_rng(0).normal(0, 0.1, len(TIME)).astype(np.float32)
SAMPLES = Path(__file__).parents[1] / "samples"


def during(*spans):
    return NOISE * sum((start <= TIME) & (end > TIME) for start, end in spans)


def spans_of(*stems, learned=True):
    timeline = find_timeline([np.stack(stems, axis=1)], "abcdefgh"[: len(stems)], RATE, learned=learned)
    return [pytest.approx(np.ravel(spans).tolist(), abs=0.06) for spans in timeline.spans.values()]


@pytest.mark.parametrize("gain", [1, 0.01])
def test_entries_and_exits_are_found_at_any_level(gain):
    assert spans_of(gain * during((0, 4), (8, 12)), gain * during((2, 6))) == [[0, 4, 8, 12], [2, 6]]


def test_leakage_is_not_playing_even_when_it_flares_up():
    assert spans_of(NOISE, NOISE / 10 + during((5, 5.5))) == [[0, 12], []]


def test_a_small_share_is_a_player_only_when_learned_or_in_a_large_band():
    quiet = 0.24 * NOISE  # 5.5% of the power
    assert spans_of(NOISE, quiet)[1] == [0, 12]
    assert spans_of(NOISE, quiet, learned=False)[1] == []
    assert spans_of(*[NOISE / 7**0.5] * 7, quiet, learned=False)[7] == [0, 12]


def test_a_short_entry_counts_once_the_source_is_known_to_be_there():
    assert spans_of(NOISE, during((1, 4), (8, 8.5))) == [[0, 12], [1, 4, 8, 8.5]]


def test_the_gaps_between_drum_hits_are_not_rests():
    assert spans_of(during((0, 6)) * (TIME % 0.4 < 0.2), 0 * NOISE) == [[0, 5.8], []]


def test_hiss_dc_and_silence_are_not_playing():
    assert spans_of(during((3, 6)), NOISE / 200, 0 * NOISE + 0.5) == [[3, 6], [], []]
    assert spans_of(0 * NOISE, NOISE / 1e4) == [[], []]


def test_a_clip_too_short_for_the_usual_proof_still_has_its_player():
    assert spans_of(NOISE[: RATE // 2], NOISE[: RATE // 2] / 30) == [[0, 0.5], []]


@settings(max_examples=10)
@given(cuts=st.lists(st.integers(0, len(TIME)), max_size=5))
def test_the_blocks_do_not_matter(cuts):
    stems = np.stack([during((0, 4)), during((3, 12))], axis=1)[:-7]
    cut, whole = (
        find_timeline(blocks, "ab", RATE, learned=True) for blocks in (np.split(stems, sorted(cuts)), [stems])
    )
    assert cut == whole


@given(evidence=st.lists(st.floats(-1, 1), min_size=1, max_size=7), cost=st.floats(0, 1))
def test_no_path_beats_the_best_runs(evidence, cost):
    def worth(playing):
        return np.dot(evidence, playing) - cost * np.count_nonzero(np.diff([0, *playing, 0]))

    found = np.zeros(len(evidence))
    for first, stop in _best_runs(evidence, cost):
        found[first:stop] = 1
    assert worth(found) == pytest.approx(max(map(worth, itertools.product((0, 1), repeat=len(evidence)))))


TIMELINE = Timeline(8.0, {"violin": [(0.0, 2.5), (6.0, 8.0)], "flute": [], "-cello 2": [(1.025, 4.0)]})


@pytest.mark.parametrize(("format", "suffix"), [("csv", "csv"), ("json", "json"), ("labels", "txt")])
def test_each_format_is_that_of_its_stored_sample(format, suffix):
    assert FORMATS[format](TIMELINE) == (SAMPLES / f"timeline-1.{suffix}").read_text()


def test_the_bars_and_the_clock():
    assert list(as_bars(TIMELINE, 4, ".+#")) == [("violin", "#+.#", 4.5), ("-cello 2", "+#..", 2.975)]
    assert [clock(seconds) for seconds in (0, 59.96, 3725.25)] == ["0:00.0", "1:00.0", "62:05.2"]

"""Whatever is causal among the papers' methods also streams, and the rest is refused."""

import functools

import numpy as np
import pytest

import rtsep
from rtsep.evaluation import ser, si_sdr

SHARING = [
    {"beta": 2},
    {"beta": 0},
    {"beta": 0.5},
    {"alpha": 0.5, "beta": 1.5},
    {"continuity": 10},
    {"sparsity": 1},
    {"spectral_adaptation": True},
    {"mask": "cross", "refine": False},
    {"mask": "binary"},
    {"mask_exponent": 3},
    {"phase": "mixture"},
    {"phase_iterations": 8},
    {"refine": False},
]


@pytest.fixture(scope="module")
def duet(piece):
    """A function from settings to the stems of 3 s, and the true parts."""
    rate, names = piece.sample_rate, ("bass", "high")
    model = rtsep.learn({name: piece.parts[name][: 10 * rate] for name in names}, rate)
    parts = np.array([piece.parts[name][10 * rate : 13 * rate] for name in names])

    @functools.cache
    def stems(**settings):
        separator = rtsep.Separator(rate, model=model, settings=settings)
        return np.concatenate([separator.process(parts.sum(axis=0)), separator.flush()])[separator.latency :].T

    return stems, parts


@pytest.mark.parametrize("settings", SHARING, ids=str)
def test_an_option_changes_the_stems_and_still_separates(duet, settings):
    stems, parts = duet
    assert not np.allclose(stems(**settings), stems(), atol=1e-5)
    assert min(map(si_sdr, parts, stems(**settings))) > 8
    np.testing.assert_allclose(stems(**settings).sum(axis=0), parts.sum(axis=0), atol=1e-4)


@pytest.mark.parametrize(("mask", "least"), [("none", 8), ("threshold", 8), ("spectral", 0)])
def test_masks_that_need_not_add_up(duet, mask, least):
    stems, parts = duet
    assert min(map(si_sdr, parts, stems(mask=mask, phase="mixture"))) > least


@pytest.mark.parametrize("phase", ["rtisi", "rtisi-la-textbook"])
def test_phase_from_magnitudes_alone(duet, piece, phase):
    stems, parts = duet
    assert min(ser(part, stem, piece.sample_rate) for part, stem in zip(parts, stems(phase=phase), strict=True)) > 5


def test_camposs_threshold_stops_the_iteration(duet):
    stems, _ = duet
    np.testing.assert_array_equal(stems(phase_iterations=8, phase_threshold=1), stems(phase_iterations=2))


@pytest.mark.parametrize(
    "settings",
    [{"run": "blocks"}, {"phase": "misi"}, {"phase": "griffin-lim"}, {"window_ms": 40}, {"analysis": "cqt"}],
    ids=str,
)
def test_what_needs_the_whole_recording_is_refused(settings):
    with pytest.raises(rtsep.RtsepError, match=next(iter(settings))):
        rtsep.Separator(48000, settings=settings)

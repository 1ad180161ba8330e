import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtsep
from rtsep.engine.config.declarations import changed
from rtsep.engine.config.preset import Preset
from rtsep.engine.config.settings import Settings
from rtsep.evaluation import ser, si_sdr
from rtsep.offline import memory_needs
from rtsep.offline.run import memory_needed, run_whole_file

RATE = 8000
METHODS = [
    {},
    {"analysis": "log", "to_linear": "pseudo-inverse"},
    {"factorization": "nmfd", "template_frames": 2},
    {"factorization": "nmf2d", "shifts": 3, "to_linear": "iterative", "spectral_adaptation": True},
    {"factorization": "nmf2d", "shifts": 3, "analysis": "cqt", "lowest_hz": 100},
    {"factorization": "lnmf2d", "shifts": 3, "template_frames": 2, "padding": 2},
    {"factorization": "cfm", "patch_frames": 8, "magnitude_exponent": 1.5, "phase": "mixture"},
    {"run": "blocks", "block_seconds": 1.5, "phase": "misi"},
    {"beta": 1.5, "restarts": 2, "continuity": 1, "sparsity": 1, "mask": "threshold", "residual": True},
]


def duet(seconds=3, rate=RATE):
    """Two held notes that come and go at their own pace, so that each is heard alone, and both together."""
    time = np.arange(seconds * rate) / rate
    notes = [sum(np.sin(2 * np.pi * pitch * n * time) / n for n in (1, 2, 3)) for pitch in (220, 523)]
    return (0.2 * np.clip(3 * np.sin(2 * np.pi * np.outer([0.9, 1.4], time)) + 1, 0, 1) * notes).astype(np.float32)


def separate(samples, **changes):
    return rtsep.separate_offline(samples, RATE, settings={"sources": 2, **changes})


def preset_of(**changes):
    return Preset(settings=changed(Settings(), {"sources": 2, "run": "offline", **changes}))


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_each_method_separates_from_low_to_high_and_adds_up(method):
    sources = duet()
    result = separate(sources.sum(axis=0), **method)
    assert min(map(si_sdr, sources, result.stems.T)) > 10
    np.testing.assert_allclose(result.stems.sum(axis=1), sources.sum(axis=0), atol=2e-5)
    assert result.sources[:2] == ("source_1", "source_2") and len(result.sources) == result.stems.shape[1]
    assert result.templates[0].shape[2] == len(result.frequencies)
    assert result.activations[0].shape[1:] == (len(result.semitones), len(result.times))
    assert result.costs[-1] < result.costs[0]


@pytest.mark.parametrize("phase", ["griffin-lim", "rtisi", "rtisi-la-textbook"])
def test_phase_from_magnitudes_alone_gives_the_spectrogram_in_its_place(phase):
    sources = duet()
    stems = separate(sources.sum(axis=0), phase=phase, window_ms=32).stems
    assert min(ser(source, stem, RATE) for source, stem in zip(sources, stems.T, strict=True)) > 10


@pytest.mark.filterwarnings("ignore::rtsep.RtsepWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=120)
@given(
    st.sampled_from([*METHODS, {"sources": "bass,drums"}]),
    st.sampled_from(["wiener", "none", "spectral", "cross", "binary", "threshold"]),
    st.sampled_from(["rtisi-la", "mixture", "rtisi", "rtisi-la-textbook", "griffin-lim", "misi"]),
    st.sampled_from([0, 1, 100, 5000, 14000]),
    st.sampled_from([0, 1e-20, 1, 1e20, np.nan]),
    st.sampled_from([(1, False), (2, False), (2, True)]),
)
def test_any_combination_gives_finite_stems_of_the_inputs_shape(method, mask, phase, frames, level, layout):
    samples = level * duet()[: layout[0], :frames].T
    quick = {"iterations": 2, "phase_iterations": 1, "adaptation_iterations": 1, "channel_gains": layout[1]}
    result = separate(samples, **{**method, "mask": mask, "phase": phase, **quick})
    assert result.stems.shape == (frames, len(result.sources), layout[0])
    assert np.isfinite(result.stems).all()
    assert level > 0 or not result.stems.any()


def test_level_and_sample_type_change_nothing_but_a_seed_does():
    pcm = (duet().sum(axis=0) * 20000).astype(np.int16)
    stems = separate(pcm, iterations=5).stems
    np.testing.assert_allclose(separate(pcm / 2**25, iterations=5).stems * 2**10, stems, atol=1e-5)
    assert not np.allclose(separate(pcm, iterations=5, seed=1).stems, stems, atol=1e-3)


def test_restarts_keep_the_lowest_cost():
    costs = [separate(duet().sum(axis=0), iterations=3, restarts=count).costs[-1] for count in range(1, 7)]
    assert costs == sorted(costs, reverse=True) and costs[-1] < costs[0]


def test_blocks_keep_the_order_across_a_silence_and_report_progress():
    sources, shares = duet(14), []
    sources[:, : 2 * RATE] = sources[:, 6 * RATE : 10 * RATE] = 0
    preset = preset_of(run="blocks", block_seconds=2, phase="mixture")
    stems = run_whole_file(sources.sum(axis=0)[:, None], RATE, preset, shares.append).stems[..., 0]
    for start, source in itertools.product((2, 4, 10, 12), range(2)):
        part = slice(start * RATE, (start + 2) * RATE)
        assert si_sdr(sources[source, part], stems[part, source]) > 15
    assert np.diff(shares).min() > -1e-9 and (shares[0], shares[-1]) == (0, 1)


def test_channel_gains_part_sources_that_only_their_place_tells_apart():
    noises = np.random.default_rng(0).standard_normal((2, 3 * RATE)) * np.abs(duet()).max()
    images = (noises * (duet() != 0))[:, :, None] * np.array([[1, 0.1], [0.1, 1]])[:, None]

    def score(stems):
        return max(min(map(si_sdr, images, order)) for order in itertools.permutations(stems.transpose(1, 0, 2)))

    assert score(separate(images.sum(axis=0), channel_gains=True).stems) > 15
    assert score(separate(images.sum(axis=0)).stems) < 10


@pytest.mark.parametrize("changes", [{}, {"run": "blocks", "block_seconds": 1, "phase": "misi"}])
def test_learned_sources_keep_their_names_and_templates(changes, tmp_path):
    low, high = duet(8)
    rtsep.learn({"high": high, "low": low}, RATE).save(tmp_path / "duo.npz")
    low, high = duet(2, 16000)
    once, often = (
        rtsep.separate_offline(low + high, 16000, model=tmp_path / "duo.npz", settings={**changes, "iterations": count})
        for count in (1, 10)
    )
    assert often.sources == ("high", "low")
    assert min(map(si_sdr, (high, low), often.stems.T)) > 15
    np.testing.assert_allclose(once.templates[0], often.templates[0], rtol=1e-4)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"factorization": "nmf2d", "analysis": "stft"}, "logarithmic axis"),
        ({"factorization": "lnmf2d", "analysis": "cqt"}, "linear axis"),
        ({"factorization": "cfm", "analysis": "log"}, "patches"),
        ({"factorization": "cfm", "patch_bins": 3}, "even numbers"),
        ({"channel_gains": True}, "mono"),
        ({"adapt": False}, "random templates"),
        ({"window_ms": 20, "hop_ms": 15}, "gaps"),
        ({"analysis": "log", "lowest_hz": 3000}, "less than an octave"),
        ({"shifts": 500}, "out of the spectrum"),
        ({"run": "blocks", "block_seconds": 0.1}, "too few windows"),
        ({"sources": "bass,drums", "analysis": "cqt"}, "own templates.*analysis"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(changes, reason):
    with pytest.raises(rtsep.RtsepError, match=reason):
        separate(np.zeros(100), **changes)


def test_channels_given_first_are_refused():
    with pytest.raises(rtsep.RtsepError, match="frames, channels"):
        separate(duet())


def test_a_setting_without_effect_is_pointed_out():
    with pytest.warns(rtsep.RtsepWarning, match="no use of patch_bins"):
        separate(np.zeros(100), patch_bins=8)


def test_factory_instruments_come_with_a_warning_and_a_model_is_never_ignored():
    with pytest.warns(rtsep.RtsepWarning, match="tracks the notes of bass, drums"):
        assert separate(np.zeros(100), sources="bass,drums").sources == ("bass", "drums")
    with pytest.raises(rtsep.RtsepError, match="ignore the model"):
        rtsep.separate_offline(np.zeros(100), RATE, sources=2, model=rtsep.learn({"low": duet(8)[0]}, RATE))


@pytest.mark.filterwarnings("ignore:Only a stream")
@pytest.mark.parametrize(
    "changes", [*METHODS, {"phase": "griffin-lim"}, {"sources": "bass,drums"}, {"sources": 64, "shifts": 24}], ids=str
)
def test_the_stated_memory_is_enough_and_not_far_over(changes):
    samples = np.tile(duet(1).sum(axis=0), 4 if changes.get("sources") == 64 else 30)[:, None]
    preset = preset_of(**{"phase": "mixture", **changes, "iterations": 1})
    run_whole_file(samples[:100], RATE, preset)  # loads the kernels
    tracemalloc.start()
    run_whole_file(samples, RATE, preset)
    used = tracemalloc.get_traced_memory()[1] + samples.nbytes
    tracemalloc.stop()
    assert used <= memory_needed(len(samples), 1, RATE, preset) <= 2 * used


def test_too_little_memory_is_refused_before_any_work(monkeypatch):
    with pytest.raises(rtsep.RtsepError, match=r"needs about \d+.* GB.*run=blocks"):
        memory_needed(10**12, 2, 48000, preset_of())
    monkeypatch.setattr(memory_needs, "available_bytes", lambda: 1000)
    with pytest.raises(rtsep.RtsepError, match="needs about"):
        run_whole_file(duet().T, RATE, preset_of(), pytest.fail)

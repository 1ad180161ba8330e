"""The callback and the DSP thread's kernel, called in turn, so that lateness falls exactly where a test puts it."""

import subprocess
import sys

import numpy as np
import pytest
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st

from rtsep import Processor
from tests.hosts.live.bench import BUFFER, PERIOD, RATE, Bench, delayed

TIME = np.arange(400 * PERIOD) / RATE
CHORD = sum(0.2 * np.sin(2 * np.pi * hertz * TIME) for hertz in (55, 220, 660)).astype(np.float32)
NOISE = np.random.default_rng(0).uniform(-1, 1, len(TIME)).astype(np.float32)


@pytest.mark.parametrize("route", ["stereo", "sources"])
def test_the_device_gets_the_librarys_samples(route):
    expected = delayed(Processor(RATE, route=route).process(CHORD / 2), BUFFER)
    bench = Bench(route=route)
    assert np.array_equal(bench.play(CHORD / 2), expected)
    assert bench.link.late == 0


@settings(max_examples=10)
@given(st.lists(st.integers(1, BUFFER), min_size=1, max_size=5))
def test_callbacks_may_have_any_sizes(sizes):
    bench, sound = Bench(route="sources"), CHORD[: RATE // 4]
    cuts = np.cumsum(np.resize(np.array(sizes) | 16, len(sound) // 16).clip(max=BUFFER))
    output = np.concatenate([bench.play(block, len(block)) for block in np.split(sound, cuts[cuts < len(sound)])])
    np.testing.assert_allclose(output.sum(axis=1), delayed(sound, bench.delay), atol=1e-5)
    assert bench.link.late == 0


@pytest.mark.parametrize("stall", [10, 150], ids=["caught up", "skipped"])
def test_a_late_engine_gives_way_to_the_dry_signal_at_the_same_delay_without_a_click(stall):
    bench = Bench(route="sources")
    output = bench.play(CHORD, stalled=range(100, 100 + stall))
    dry = delayed(CHORD, bench.delay)
    np.testing.assert_allclose(output.sum(axis=1), dry, atol=1e-5)
    stalled = slice(106 * PERIOD, (100 + stall) * PERIOD)
    np.testing.assert_allclose(output[stalled], np.tile(dry[stalled, None] / 4, 4), atol=1e-6)
    assert np.abs(np.diff(output[50 * PERIOD :], axis=0)).max() < 1.5 * np.abs(np.diff(CHORD)).max()
    assert np.ptp(output[-RATE // 4 :].std(axis=0)) > dry.std() / 4  # separated again, not in equal shares
    assert bench.link.late == 1


def test_with_no_buffer_the_callback_waits_for_the_engine():
    bench, sound = Bench(buffer=0, route="sources"), CHORD[:RATE]
    expected = Processor(RATE, route="sources").process(sound)
    bench.dsp.start()
    output = bench.play(sound, RATE // 4, stalled=range(4))  # periods so long that a busy machine is in time
    bench.dsp.stop()
    assert np.array_equal(output, expected)


def test_after_a_short_stall_it_is_as_if_there_had_been_none():
    stalled, smooth = Bench().play(CHORD / 2, stalled=range(100, 110)), Bench().play(CHORD / 2)
    assert np.array_equal(stalled[130 * PERIOD :], smooth[130 * PERIOD :])


def test_the_dry_signal_obeys_the_master_and_keeps_unused_channels_silent():
    bench = Bench(outputs=[2, 4])
    bench.processor.set(master=-20)
    output = bench.play(CHORD, stalled=range(100, 400))[-RATE:]
    np.testing.assert_allclose(output, np.outer(delayed(CHORD, bench.delay)[-RATE:], [0, 0.1, 0, 0.1]), atol=1e-6)


def test_the_output_never_passes_full_scale():
    bench = Bench()
    bench.processor.set(master=12)
    output = bench.play(np.concatenate([NOISE, 500 * NOISE]), stalled=range(100, 200))
    assert 0.99 < np.abs(output).max() <= 1
    assert bench.link.limited_frames > 0
    assert bench.link.hot_frames > len(NOISE) / 2


@pytest.fixture(scope="module")
def parts(piece):
    return 0.5 * soxr.resample(np.column_stack(list(piece.parts.values())), piece.sample_rate, RATE)[: 4 * RATE]


def error_after(interruption, parts):
    """The error in the sources, in dB, from a second after an interruption of the music."""
    bench, music = Bench(route="sources"), parts.sum(axis=1)
    output = bench.play(np.concatenate([music[:RATE], interruption, music[RATE:]]).astype(np.float32))
    assert np.abs(output).max() <= 1  # false for NaN too
    assert all(np.isfinite(source.templates).all() for source in tuple(bench.processor.model()))
    error = output[-2 * RATE + bench.delay :] - parts[-2 * RATE : -bench.delay]
    np.testing.assert_allclose(error.sum(axis=1), 0, atol=1e-5)
    return 10 * np.log10(np.sum(error**2))


@pytest.fixture(scope="module")
def usual_error(parts):
    return error_after([], parts)


@pytest.mark.parametrize(
    "abuse",
    [np.full(RATE, value) for value in (np.nan, np.inf, 1, 0, 1e-42, 3e38)] + [NOISE[:RATE]],
    ids=["NaN", "infinity", "DC", "silence", "denormals", "huge", "noise"],
)
def test_separation_is_nearly_as_good_as_ever_a_second_after_bad_input(parts, usual_error, abuse):
    assert error_after(abuse, parts) < usual_error + 1.2  # a note that the gap cut in two returns as a stroke


def test_the_devices_own_dropouts_are_counted():
    bench = Bench()
    for flags in (0, 2, 4, 6, 16):  # 16 only says that the output is being primed
        bench.play(CHORD[:PERIOD], flags=flags)
    assert (bench.link.xruns, bench.link.late) == (3, 0)


COUNT_ALLOCATIONS = """
import numba, numpy as np
from numba.core.runtime import rtsys
from tests.hosts.live.bench import PERIOD, Bench

def allocations(work):
    before = rtsys.get_allocation_stats().alloc
    work()
    return rtsys.get_allocation_stats().alloc - before

bench, noise = Bench(), np.random.default_rng(0).normal(0, 0.1, 1000 * PERIOD).astype(np.float32)
allocate = numba.njit(lambda: np.ones(9).sum())
bench.play(noise[:PERIOD]), allocate()
print(allocations(lambda: bench.play(noise, stalled=range(100, 200))), allocations(allocate))
"""


def test_the_audio_path_makes_no_allocations(monkeypatch, request):
    """Over five seconds, with updates of W and a skip. The second count shows that the counter works."""
    monkeypatch.setenv("NUMBA_NRT_STATS", "1")
    command = [sys.executable, "-c", COUNT_ALLOCATIONS]
    done = subprocess.run(command, cwd=request.config.rootpath, capture_output=True, text=True)
    assert done.stdout.split() == ["0", "1"], done.stderr

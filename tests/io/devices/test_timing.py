"""Finding a driver's period, sizing the buffer, and what is said about them."""

import dataclasses
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsep.cli.show.rehearsal import level_lines, timing_lines
from rtsep.hosts.live.alerts import FallbackAlert, LatencyAlert
from rtsep.hosts.live.status import Status
from rtsep.hosts.live.supervisor import BufferSize, usual_buffer
from rtsep.io.devices.bursts import pace_of
from rtsep.io.devices.devices import ALSA, JACK

RATE = 48000
SAMPLE = json.loads((Path(__file__).parents[2] / "samples" / "stats-3.json").read_text())
STATUS = Status(**{field.name: SAMPLE[field.name] for field in dataclasses.fields(Status)})


@given(st.sampled_from([64, 256, 1024]), st.sampled_from([1, 2, 4, 8]), st.sets(st.integers(1, 18), max_size=3))
def test_the_period_is_the_burst_whatever_a_few_stalls_do(frames, callbacks, stalled):
    starts = [number + 0.99 * (number in stalled) for number in range(20)]  # in periods
    times = np.add.outer(np.array(starts) * callbacks * frames / RATE, np.arange(callbacks) * 1e-6).ravel()
    arrivals = np.column_stack([times, np.full_like(times, frames), np.full_like(times, 0.01)])
    pace = pace_of(arrivals, RATE)
    assert (pace.period, pace.delay) == (callbacks * frames, 480)
    assert pace_of(arrivals[: 3 * callbacks], RATE) is None


@pytest.mark.parametrize(
    ("api", "latency", "engine", "period", "frames"),
    [
        (JACK, "normal", 1676, 256, 256),
        (JACK, "normal", 1676, 64, 256),
        (JACK, "normal", 1676, 4096, 4096),
        (JACK, "lowest", 239, 128, 128),
        (JACK, "high", 7000, 1024, 2048),
        (ALSA, "normal", 1676, 256, 768),
        (ALSA, "low", 570, 256, 256),
    ],
)
def test_the_usual_buffer_is_whole_periods(api, latency, engine, period, frames):
    assert usual_buffer(RATE, latency, engine, api).frames(period) == frames


def test_a_buffer_that_is_asked_for_is_rounded_up_to_periods():
    assert [BufferSize(RATE, milliseconds).frames(256) for milliseconds in (0, 0.1, 5, 6)] == [0, 256, 256, 512]


def test_a_fallback_is_told_of_when_it_lasts_and_when_it_ends():
    alert = FallbackAlert()
    assert not any(map(alert.update, [0.1, 0.1, 0, 0, 0, 1, 1]))
    assert "unseparated 75% of the time" in alert.update(1)
    assert [alert.update(share) for share in (1, 0, 0, 0, 0)] == [None] * 4 + ["The output is separated again."]


def test_the_statistics_are_saved_as_version_3(tmp_path):
    STATUS.save(tmp_path / "stats.json")
    assert json.loads((tmp_path / "stats.json").read_text()) == SAMPLE


@pytest.mark.parametrize(
    ("faults", "advice"),
    [
        ({"xruns": 0}, "It played cleanly. Use --period 256 --buffer 5."),
        (
            {"xruns": None},
            "The engine kept up. If you heard no clicks, use --period 256 --buffer 5; "
            "if you did, give a longer --period.",
        ),
        ({"late": 2}, "Use --period 256 --buffer 21, and test again."),
        ({"xruns": 2}, "Use --period 512 --buffer 21, and test again."),
    ],
)
def test_the_advice_cures_what_went_wrong(faults, advice):
    assert timing_lines(dataclasses.replace(STATUS, **faults), 768, ALSA, has_priority=True)[-1] == advice


def test_the_levels_name_a_silent_input_a_hot_one_and_the_others():
    silent, other = level_lines([0.1, 0, 1e-5], [2])
    assert "channel 2 is silent" in silent
    assert "-20.0 dBFS: --input-channel 1" in other
    assert "Turn it down" in level_lines([0.9], [1])[0]
    assert level_lines([0.1, 0, 0.1], [3, 2]) == [
        "Input level: channel 3 peaks at -20.0 dBFS.",
        "Input level: channel 2 is silent. Check its cable.",
        "  Channel 1 peaks at -20.0 dBFS: --input-channel 1 takes it.",
    ]


def latency_alert():
    link = SimpleNamespace(sample_rate=RATE, period=512, buffer=[1024])
    return link, LatencyAlert(link, 6000)


@given(st.lists(st.integers(4500, 7500), max_size=10))
def test_a_servers_wandering_delay_is_no_news(latencies):
    _, alert = latency_alert()
    assert not any(alert.update(latency) for latency in np.repeat(latencies, 4))


@pytest.mark.parametrize(("period", "buffer", "latency"), [(1024, 1024, 6720), (512, 1536, 6480), (512, 1024, 4320)])
def test_a_new_period_or_buffer_or_a_far_drift_is_told_once_it_has_settled(period, buffer, latency):
    link, alert = latency_alert()
    link.period, link.buffer[0] = period, buffer
    told = f"The period is {period} samples, and the latency is now {latency // 48}.0 ms."
    assert [alert.update(latency) for _ in range(5)] == [None, None, told, None, None]

"""A stereo input on its way through the rings: the image, the dry signal, the recording, a file, and a dead side."""

import math

import numpy as np
import pytest
import soundfile

from rtsep import Processor
from rtsep.hosts.live.alerts import SILENT_SECONDS, SilenceAlert
from rtsep.hosts.live.player import Player
from rtsep.hosts.live.recorder import Recorder
from rtsep.io.audio.reading import open_audio
from rtsep.io.devices.callback import exchange
from rtsep.io.devices.link import read_input
from tests.hosts.live.bench import BUFFER, PERIOD, RATE, Bench, delayed
from tests.hosts.live.rig import read_take, wait_until

TIME = np.arange(200 * PERIOD) / RATE
TONES = np.sin(2 * np.pi * np.outer(TIME, [55, 220, 660]))
STEREO = (TONES @ [[0.2, 0.2], [0.2, 0.05], [-0.02, 0.2]]).astype(np.float32)


def test_any_two_channels_come_out_in_their_order_and_unchanged():
    bench = Bench(channels=(4, 2))
    device = np.full((len(STEREO), 4), 2, np.float32)
    device[:, [3, 1]] = STEREO
    assert np.array_equal(bench.play(device), delayed(STEREO, bench.delay))
    assert bench.link.hot_frames == 0


@pytest.mark.parametrize("route", ["stereo", "sources", "mono-sources"])
def test_the_device_gets_the_librarys_samples(route):
    bench, processor = Bench(channels=(1, 2), route=route), Processor(RATE, inputs=2, route=route)
    for each in (bench.processor, processor):
        each.set("bass", gain=-6, pan=0.5)
    assert np.array_equal(bench.play(STEREO), delayed(processor.process(STEREO), BUFFER))


@pytest.mark.parametrize(
    ("route", "gains"),
    [("stereo", np.eye(2)), ("sources", np.tile(np.eye(2), 4) / 4), ("mono-sources", np.full((2, 4), 1 / 8))],
)
def test_the_dry_signal_keeps_its_sides_and_arrives_without_a_click(route, gains):
    bench = Bench(channels=(1, 2), route=route)
    output, stalled = bench.play(STEREO, stalled=range(100, 130)), slice(106 * PERIOD, 130 * PERIOD)
    np.testing.assert_allclose(output[stalled], delayed(STEREO, bench.delay)[stalled] @ gains, atol=1e-6)
    assert np.abs(np.diff(output[90 * PERIOD :], axis=0)).max() < 1.5 * np.abs(np.diff(STEREO, axis=0)).max()
    assert bench.link.late == 1


def test_a_bad_sample_on_one_side_leaves_the_other_alone_and_a_hot_frame_counts_once():
    bench, sound = Bench(channels=(1, 2)), STEREO[: 20 * PERIOD].copy()
    sound[100], sound[200, 1], sound[300, 0] = 1, -1, np.nan
    assert np.array_equal(bench.play(sound), delayed(np.nan_to_num(sound), bench.delay))
    assert bench.link.hot_frames == 2


def test_recorded_stems_add_up_on_each_side_even_where_the_engine_skipped(tmp_path):
    bench = Bench(channels=(1, 2), keep_stems=True, route="mono-sources")
    bench.play(STEREO, stalled=range(50, 120))
    recorder = Recorder(
        tmp_path, bench.processor.sources, bench.link, bench.dsp.work.recent_stems, lambda: math.inf, pytest.fail
    )
    recorder.start()
    recorder.stop()
    take = read_take(tmp_path)
    assert np.array_equal(take["input"], STEREO[: -bench.processor.latency])
    assert not np.allclose(take["bass"], take["high"], atol=0.01)


@pytest.mark.parametrize("channels", [(1,), (3, 1)])
def test_a_files_chosen_channels_keep_their_sides_and_pitches_when_the_rate_changes(tmp_path, channels):
    soundfile.write(tmp_path / "tones.wav", TONES / 4, RATE, "FLOAT")
    bench, nothing = Bench(channels=channels, keep_stems=True), np.zeros((RATE // 2, 0), np.float32)
    with open_audio(tmp_path / "tones.wav") as reader:
        player = Player(reader, bench.link, pytest.fail)
        player.start()
        wait_until(lambda: bench.link.fed[0] == len(TONES))
        bench.play(nothing)
        bench.dsp.start()
        bench.dsp.change_rate(RATE // 2)
        bench.dsp.stop()
        player.change_rate(RATE // 2)
        bench.play(nothing[: RATE // 4])
        player.stop()
    expected = TONES[:RATE, np.subtract(channels, 1)] / 4
    assert np.array_equal(read_input(bench.link, 0, RATE // 2), expected[: RATE // 2].astype(np.float32))
    after = read_input(bench.link, RATE // 2, 3 * RATE // 4)
    np.testing.assert_allclose(after[500:], expected[RATE // 2 :: 2][500:], atol=1e-3)
    stems = bench.dsp.work.recent_stems[RATE // 2 + bench.link.engine_delay : 3 * RATE // 4]
    np.testing.assert_allclose(stems.sum(axis=1), after[: len(stems)], atol=1e-5)


def alerts(channels, *stretches):
    """What is said, and the last lamp, over stretches of (seconds, the channels with signal) on four inputs."""
    link, said = Bench(channels=channels).link, []
    link.inputs, alert = 4, SilenceAlert(link)
    for seconds, sounding in stretches:
        block = np.tile(np.isin([1, 2, 3, 4], sounding) * np.float32(0.1), (RATE // 2, 1))
        for _ in range(round(2 * seconds)):
            exchange(link, block, np.zeros((len(block), 0), np.float32), 0)
            said.append(alert.update())
    return list(filter(None, said)), alert.silent


LONG = SILENT_SECONDS + 1


def test_a_dead_side_is_named_once_and_forgotten_when_it_returns():
    (said,), lamp = alerts((2, 1), (2 * LONG, [2]))
    assert said.startswith("Input channel 1 is silent, but channel 2 has signal.")
    assert "--input-channel 2 for a mono source" in said
    assert lamp == "right"
    assert alerts((2, 1), (LONG, [2]), (1, [1, 2])) == ([said], None)


def test_a_song_whose_sides_fade_out_unevenly_has_no_dead_side():
    (said,), lamp = alerts((1, 2), (1, [1, 2]), (1, [1]), (LONG, []))
    assert said.startswith("Input channels 1 and 2 are silent. Check")
    assert lamp == "input"


def test_a_silent_pair_is_shown_the_pair_that_has_signal():
    said, _ = alerts((1, 2), (LONG, []), (LONG, [3, 4]))
    assert said[1:] == ["Input channels 1 and 2 are silent, but channels 3 and 4 have signal. Try --input-channel 3,4."]

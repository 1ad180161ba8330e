import math

import numpy as np
import pytest
import soundfile

from rtsep.hosts.live.recorder import Recorder, Take, take_paths
from rtsep.io.devices.link import INPUT_FRAMES
from rtsep.io.locks import InUseError, locked
from tests.hosts.live.bench import PERIOD, RATE, Bench

NOISE = np.random.default_rng(0).normal(0, 0.1, 300 * PERIOD).astype(np.float32)


def recorded(folder, bench, notices, end=math.inf):
    sources = bench.processor.sources
    recorder = Recorder(folder, sources, bench.link, bench.dsp.work.recent_stems, lambda: end, notices.append)
    recorder.start()
    recorder.stop()
    return np.column_stack([soundfile.read(path, dtype="float32")[0] for path in take_paths(folder, sources)])


def test_stems_line_up_with_the_input_and_add_up_to_it_even_where_the_engine_skipped(tmp_path):
    bench, notices = Bench(keep_stems=True), []
    bench.processor.set("bass", mute=True)  # recordings are taken before the faders
    bench.play(NOISE, stalled=range(50, 150))
    files = recorded(tmp_path, bench, notices, end=RATE)
    assert np.array_equal(files[:, 0], NOISE[:RATE])
    np.testing.assert_allclose(files[:, 1:].sum(axis=1), NOISE[:RATE], atol=1e-5)
    assert not notices


def test_a_recorder_that_the_ring_overtakes_keeps_time_with_silence_and_says_so(tmp_path):
    bench, notices = Bench(keep_stems=True), []
    sound = np.resize(NOISE, INPUT_FRAMES + len(NOISE))
    bench.play(sound, stalled=range(len(sound) // PERIOD - 1))
    input = recorded(tmp_path, bench, notices)[:, 0]
    assert not input[: len(NOISE)].any()
    assert np.array_equal(input[-RATE:], sound[: -bench.processor.latency][-RATE:])
    assert len(notices) == 1
    assert "silent gap" in notices[0]


def test_a_source_named_input_keeps_its_own_file(tmp_path):
    assert [path.name for path in take_paths(tmp_path, ["Input", "b"])] == ["input_.wav", "Input.wav", "b.wav"]


def test_a_recording_replaces_nothing_and_goes_to_the_next_free_take(tmp_path):
    bench, notices = Bench(keep_stems=True), []
    bench.play(NOISE[: 20 * PERIOD])
    (tmp_path / "take-2").mkdir()
    (tmp_path / "low.wav").write_text("mine")
    arguments = bench.processor.sources, bench.link, bench.dsp.work.recent_stems, lambda: math.inf, notices.append
    for recorder in [Recorder(tmp_path / "missing/..", *arguments) for _ in range(2)]:
        recorder.start()
        recorder.stop()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["low.wav", "take-2", "take-3", "take-4"]
    assert (tmp_path / "low.wav").read_text() == "mine"
    assert all(soundfile.info(tmp_path / take / "input.wav").frames for take in ("take-3", "take-4"))
    assert "take-3" in notices[0]


def test_a_take_and_another_run_keep_from_each_others_files(tmp_path):
    paths = take_paths(tmp_path, ["a", "b"])
    with locked(paths[-1]), pytest.raises(InUseError):
        Take(paths, RATE, 1)
    take = Take(paths, RATE, 1)
    with pytest.raises(InUseError), locked(paths[-1]):
        pass
    take.close()
    assert set(tmp_path.iterdir()) == set(paths)


def test_a_players_name_is_made_safe_for_a_file(tmp_path):
    names = [path.name for path in take_paths(tmp_path, ["Ben Jr.", "Gtr 1/2", "..", "Con", "input."])]
    assert names == ["input_.wav", "Ben Jr.wav", "Gtr 1_2.wav", "_.wav", "_Con.wav", "input.wav"]

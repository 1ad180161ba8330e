"""Where the upmix puts each true part of the demo's piece."""

import re

import numpy as np
import pytest
import soundfile

from rtsep import Processor
from rtsep.cli.synth import piece as demo_piece

RATE = demo_piece.SAMPLE_RATE
PART = slice(2 * RATE, 8 * RATE)


@pytest.fixture(scope="module")
def parts(piece):
    return {name: part[PART] for name, part in {**piece.parts, "singer": demo_piece.singer()}.items()}


def side_of(stereo):
    return (stereo[:, 1] - stereo[:, 0]) / 2


def pans(parts, stereo):
    return dict(zip(parts, np.linalg.lstsq(np.transpose([*parts.values()]), side_of(stereo))[0], strict=True))


def streamed(mixture, sources=None, **moves):
    processor = Processor(RATE, sources=sources)
    for name, values in moves.items():
        processor.set(name, **values)
    return np.concatenate([processor.process(mixture), processor.flush()])[processor.latency :]


def upmixed(cli, mixture, *options):
    soundfile.write("in.wav", mixture, RATE, "FLOAT")
    cli("upmix", "in.wav", "-o", "out.wav", "--force", *options).succeeded()
    return soundfile.read("out.wav")[0]


def test_the_singer_and_the_bass_are_in_the_centre_and_the_players_seated(cli, parts):
    found = pans(parts, upmixed(cli, sum(parts.values()), "--sources", "bass,drums,clarinet,flute,vocals"))
    assert abs(found["singer"]) < 0.1
    assert abs(found["bass"]) < 0.05
    assert found["high"] < -0.3 < 0.3 < found["low"]


def test_a_duo_in_a_file_is_seated_from_the_first_second_and_stays(cli, parts):
    duo = {name: parts[name] for name in ("low", "high")}
    stereo = upmixed(cli, sum(duo.values()))
    first, last = (
        pans({n: part[at] for n, part in duo.items()}, stereo[at]) for at in (slice(RATE), slice(-RATE, None))
    )
    assert first["high"] < -0.35 < 0.35 < first["low"]
    assert first == pytest.approx(last, abs=0.2)


def test_a_bass_and_one_line_get_two_seats_and_the_lowest_octave_stays_in_the_centre(cli, parts):
    duo = {name: parts[name] for name in ("bass", "high")}
    stereo = upmixed(cli, sum(duo.values()), "--sources", "double_bass,flute")
    found = pans(duo, stereo)
    assert found["high"] < -0.2 < 0.1 < found["bass"]
    side, mid = (abs(np.fft.rfft(each)) ** 2 for each in (side_of(stereo), stereo.mean(axis=1)))
    lowest = np.fft.rfftfreq(len(stereo), 1 / RATE) < 65
    assert side.sum() > 0.03 * mid.sum()
    assert side[lowest].sum() < 0.01 * mid[lowest].sum()


def test_a_voice_alone_stays_in_the_centre(cli, parts):
    assert side_of(upmixed(cli, parts["singer"])).std() < 0.03 * parts["singer"].std()


def test_hiss_and_rumble_stay_in_the_centre(parts):
    rng, time = np.random.default_rng(0), np.arange(len(parts["low"])) / RATE
    noise = 0.004 * rng.standard_normal(len(time)) + 0.02 * np.sin(2 * np.pi * 22 * time)
    stereo = streamed(parts["low"] + parts["high"] + noise, "clarinet,flute")[2 * RATE :]
    side, mid = (abs(np.fft.rfft(each * np.hanning(len(each)))) ** 2 for each in (side_of(stereo), stereo.mean(axis=1)))
    hertz = np.fft.rfftfreq(len(stereo), 1 / RATE)
    for band in (hertz < 28, hertz > 8000):
        assert side[band].sum() < 0.01 * mid[band].sum()


def test_spread_scales_a_sources_side_and_a_pan_takes_over(parts):
    mixture, sources = parts["low"][: 2 * RATE] + parts["bass"][: 2 * RATE], "bass,other"
    none, half, whole = (
        side_of(streamed(mixture, sources, other={"pan": 0, "spread": each})) for each in (None, 0.5, 1)
    )
    assert not none.any()
    assert whole.std() > 0.3 * mixture.std()
    np.testing.assert_allclose(whole, 2 * half, atol=1e-6)


def test_a_pan_leaves_the_singer_and_the_bass_in_the_centre(parts):
    band = {name: parts[name] for name in ("bass", "drums", "low", "singer")}
    found = pans(band, streamed(sum(band.values()), "bass,drums,vocals,other", other={"pan": -0.8}))
    assert max(abs(found["singer"]), abs(found["bass"])) < 0.1
    assert found["low"] < -0.25


def test_with_no_singer_or_bass_to_guard_a_pan_moves_the_whole_source(parts):
    mixture = sum(parts.values())[:RATE]
    left, right = streamed(mixture, "bass,drums,vocals,other", other={"pan": -1, "solo": True}).T
    assert left.any()
    assert not right.any()


@pytest.mark.parametrize(("speeds", "plays"), [((), False), ((2 / 3, 3 / 2), True)])
def test_a_middle_rests_unless_there_is_a_line_for_it(parts, speeds, plays):
    frames = np.arange(3 * RATE)
    transposed = (np.interp(speed * frames, np.arange(len(parts["low"])), parts["low"]) for speed in speeds)
    mixture = sum(transposed, (parts["low"] + parts["high"])[frames])
    stems = Processor(RATE, preset="ensemble", route="sources").process(mixture)
    assert stems[-RATE:, 4].any() == plays


@pytest.mark.parametrize("noise", [0, 0.002])
def test_after_a_gap_a_stream_seats_the_next_track_as_it_does_alone(parts, noise):
    duo = {name: parts[name] for name in ("low", "high")}
    track, rng = sum(duo.values()), np.random.default_rng(0)
    gap = noise * (rng.standard_normal(2 * RATE) + 30 * (rng.random(2 * RATE) < 1e-4))
    after = streamed(np.concatenate([sum(parts.values()), gap, track]))[-len(track) :]
    assert pans(duo, after) == pytest.approx(pans(duo, streamed(track)), abs=0.1)


def test_each_track_of_a_file_is_seated_as_it_is_alone_and_the_seats_are_printed(cli, piece):
    duo = {name: piece.parts[name][: 9 * RATE] for name in ("low", "high")}
    track, gap = sum(duo.values()), 0.002 * np.random.default_rng(0).standard_normal(2 * RATE)
    soundfile.write("side.wav", np.concatenate([piece.mixture[: 9 * RATE], gap, track, 0 * gap]), RATE, "FLOAT")
    said = cli("upmix", "side.wav", "-o", "both.wav").succeeded().err
    assert re.search(r"from 0:00: .*drums wide.*\n.*from 0:(09|10): high -0\.\d+, .*low \+0\.\d+", said), said
    found = pans(duo, soundfile.read("both.wav")[0][-len(track) - len(gap) : -len(gap)])
    assert found == pytest.approx(pans(duo, upmixed(cli, track)), abs=0.1)

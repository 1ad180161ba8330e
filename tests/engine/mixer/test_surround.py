"""The 5.1 and quad routes, on the demo's song."""

import numpy as np
import pytest
import soundfile

from rtsep import Processor, RtsepError
from rtsep.cli.synth import piece as demo_piece
from rtsep.engine.config.preset import Preset
from rtsep.engine.processor.chain import Chain
from rtsep.evaluation import si_sdr
from rtsep.io.devices.jack_ports import output_labels
from tests.io.audio.media import ffmpeg, needs_ffmpeg, probed

RATE = demo_piece.SAMPLE_RATE
PART = slice(2 * RATE, 6 * RATE)
SOURCES = "bass,drums,vocals,other"
L, R, C, LFE, LS, RS = range(6)


@pytest.fixture(scope="module")
def parts(piece):
    named = {name: piece.parts[name] for name in ("bass", "drums", "low")} | {"singer": demo_piece.singer()}
    return {name: part[PART] for name, part in named.items()}


@pytest.fixture(scope="module")
def surround(parts):
    return played(sum(parts.values()))


def panned(parts, **pans):
    return sum(np.outer(part, 1 + pans.get(name, 0) * np.array([-1, 1])) for name, part in parts.items())


def played(samples, route="5.1", moves=(), **options):
    processor = Processor(RATE, sources=SOURCES, route=route, inputs=samples.ndim, **options)
    for name, values in dict(moves).items():
        processor.set(name, **values)
    return np.concatenate([processor.process(samples), processor.flush()])[processor.latency :]


def folded(speakers):
    centre = speakers[:, [C]] if speakers.shape[1] == 6 else 0
    return speakers[:, :2] + np.sqrt(0.5) * (centre + speakers[:, -2:])


def decibels(signal, reference):
    return 10 * np.log10(np.sum(np.square(signal, dtype=float)) / np.sum(np.square(reference, dtype=float)) + 1e-30)


def band(samples, low, high):
    hertz = np.fft.rfftfreq(len(samples), 1 / RATE)
    return abs(np.fft.rfft(samples.T * np.hanning(len(samples))))[..., (low <= hertz) & (hertz < high)]


@pytest.mark.parametrize("route", ["5.1", "quad"])
@pytest.mark.parametrize("inputs", [1, 2])
def test_the_fold_down_is_the_stereo_mix_wherever_the_controls_stand(parts, route, inputs):
    samples = (panned(parts, low=0.6) if inputs == 2 else sum(parts.values()))[:RATE]
    moves = {"other": {"depth": 0.8, "pan": -0.5}, "vocals": {"depth": 0.3, "gain": -3}}
    stereo = played(samples, "stereo", moves)
    assert decibels(folded(played(samples, route, moves)) - stereo, stereo) < -100


def test_the_singer_is_in_the_centre_and_the_bass_in_front(parts, surround):
    assert si_sdr(parts["singer"], surround[:, C]) > si_sdr(parts["singer"], sum(parts.values())) + 6
    assert decibels(band(surround[:, [LS, RS]], 0, 130), band(surround[:, [L, R]], 0, 130)) < -40


def test_the_surrounds_are_under_the_whole_and_unlike_each_other(surround):
    assert -18 < decibels(surround[:, [LS, RS]], surround[:, [L, R, C, LS, RS]]) < -6
    assert abs(np.corrcoef(surround[:, [LS, RS]].T)[0, 1]) < 0.2


def test_the_lfe_is_the_lowest_octaves_10_db_down(parts, surround):
    mono, lfe = sum(parts.values()), surround[:, LFE]
    assert decibels(band(lfe, 20, 60), band(mono, 20, 60)) == pytest.approx(-10, abs=1)
    assert decibels(band(lfe, 400, RATE), band(mono, 400, RATE)) < -50


@pytest.mark.parametrize(("depth", "silent"), [(0, [LS, RS]), (1, [L, R, C])])
def test_depth_goes_from_wholly_in_front_to_wholly_behind(parts, depth, silent):
    speakers = played(sum(parts.values())[:RATE], moves={SOURCES: {"depth": depth}})
    assert decibels(speakers[:, silent], speakers) < -100


def test_a_stereo_input_keeps_its_image_even_if_its_singer_is_to_one_side(parts):
    samples = panned(parts, bass=-1, drums=-1, low=-1, singer=-1)
    speakers = played(samples)
    assert decibels(folded(speakers) - samples, samples) < -100
    assert decibels(speakers[2 * RATE :, [R, C, RS]], speakers[2 * RATE :]) < -40


def test_the_loudspeakers_can_be_on_any_outputs_but_not_on_one(parts, surround):
    moved = played(sum(parts.values())[:RATE], outputs=[1, 2, 5, 6, 3, 4])[: RATE // 2]
    np.testing.assert_array_equal(moved[:, [0, 1, 4, 5, 2, 3]], surround[: RATE // 2])
    with pytest.raises(RtsepError, match="share an output"):
        Processor(RATE, route="quad", outputs=[1, 2, 3, 1])


def test_live_the_ports_are_named_and_a_dropout_is_not_played_unfiltered_on_the_lfe():
    chain = Chain.from_preset(RATE, Preset(), None, route="5.1")
    assert output_labels(chain.controls) == ["left", "right", "centre", "lfe", "left_surround", "right_surround"]
    chain.process(np.zeros((64, 1), np.float32))
    dry_gains = chain.mixer.state.sends.dry_gains
    assert dry_gains[0, LFE] == 0
    np.testing.assert_allclose(folded(dry_gains), [[1, 1]], atol=1e-6)


@needs_ffmpeg
@pytest.mark.parametrize(("layout", "format"), [("5.1", "wav"), ("quad", "flac"), ("5.1", "mkv")])
def test_a_file_states_its_layout_and_folds_back(cli, parts, layout, format):
    samples = 0.5 * panned(parts, low=0.6)[:RATE]
    soundfile.write("sound.wav", samples, RATE, "FLOAT")
    ffmpeg("-f lavfi -i testsrc=s=32x32:d=1 -i sound.wav -c:v ffv1 -c:a copy in.mkv")
    assert "folded" not in cli("upmix", "in.mkv", "--layout", layout, "--format", format).succeeded().err
    *pictures, sound = probed(written := f"in-{layout}.{format}")["streams"]
    assert (sound["channel_layout"], len(pictures)) == (layout, format == "mkv")
    speakers = np.frombuffer(ffmpeg("-i", written, "-f f32le -"), np.float32).reshape(len(samples), -1)
    assert decibels(folded(speakers) - samples, samples) < -80

import numpy as np
import pytest

import rtsep
from rtsep.engine.config.mixer_setup import MixerSetup
from rtsep.engine.config.settings import Settings
from rtsep.engine.mixer.controls import Controls
from rtsep.engine.processor.chain import Chain
from rtsep.engine.processor.upmixing import ALWAYS, IF_EQUAL
from rtsep.engine.stream.engine import Engine


@pytest.fixture(scope="module")
def mono(piece):
    return piece.mixture[piece.sample_rate : 4 * piece.sample_rate].astype(np.float32)


def paired(mono, equal=False):
    return np.stack([mono, mono if equal else 0.5 * np.roll(mono, 200)], axis=1)


def test_the_mix_is_the_input_until_a_control_moves(piece, mono):
    samples, processor = paired(mono[:20000]), rtsep.Processor(piece.sample_rate, inputs=2)
    assert np.array_equal(np.vstack([processor.process(samples), processor.flush()])[processor.latency :], samples)


def test_the_sources_route_gives_the_separators_stems_in_pairs(piece, mono):
    samples, processor = paired(mono[:20000]), rtsep.Processor(piece.sample_rate, inputs=2, route="sources")
    stems = rtsep.Separator(piece.sample_rate, channels=2).process(samples)
    assert np.array_equal(processor.process(samples), stems.reshape(len(samples), 8))


@pytest.mark.parametrize(("shape", "remedy"), [((256,), "two channels"), ((2, 256), "block.T")])
def test_another_shape_is_refused(shape, remedy):
    with pytest.raises(rtsep.RtsepError, match=remedy):
        rtsep.Processor(8000, inputs=2).process(np.zeros(shape))


@pytest.mark.parametrize("inputs", [0, 3, "2", True, 2.0, None])
def test_there_are_one_or_two_inputs(inputs):
    with pytest.raises(rtsep.RtsepError, match="give 1 or 2"):
        rtsep.Processor(8000, inputs=inputs)


def upmixed(rate, mode, samples):
    engine = Engine(rate, Settings(), channels=2, sides=1)
    chain = Chain(engine, Controls(MixerSetup(), engine.names, inputs=2))
    chain.state.upmixing.mode = mode
    mix = np.vstack([chain.process(block.copy()).mix for block in np.array_split(samples, len(samples) // 256)])
    return mix, engine.latency


@pytest.mark.parametrize(("mode", "equal"), [(IF_EQUAL, True), (ALWAYS, False)])
def test_equal_channels_or_a_switch_give_the_mono_upmix(piece, mono, mode, equal):
    samples = paired(mono, equal)
    expected = rtsep.Processor(piece.sample_rate).process(samples.mean(axis=1))
    assert np.abs(np.diff(expected)).max() > 0.01
    np.testing.assert_allclose(upmixed(piece.sample_rate, mode, samples)[0], expected, atol=1e-5)


def test_real_stereo_is_left_alone_from_its_start(piece, mono):
    mix, latency = upmixed(piece.sample_rate, IF_EQUAL, samples := paired(mono[:20000]))
    np.testing.assert_allclose(mix[latency:], samples[:-latency], atol=1e-6)


def test_the_upmix_gives_way_slowly_when_real_stereo_arrives(piece, mono):
    rate = piece.sample_rate
    samples = np.vstack([paired(mono, equal=True), paired(mono)])
    mix, latency = upmixed(rate, IF_EQUAL, samples)
    added = (mix[latency:] - samples[:-latency])[len(mono) :]
    assert np.abs(added[rate // 2 : rate]).max() > 0.003
    assert not added[round(2.1 * rate) :].any()
    assert np.abs(added.sum(axis=1)).max() < 1e-5


def test_a_pair_cannot_be_moved_across_another():
    processor = rtsep.Processor(8000, inputs=2, route="sources")
    processor.set("bass", output=3)
    with pytest.raises(rtsep.RtsepError, match="one of 1, 3, 5, 7"):
        processor.set("bass", output=2)

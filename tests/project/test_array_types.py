"""The Python API takes audio as callers have it, or refuses it."""

import numpy as np
import pytest

import rtsep

PCM = np.random.default_rng(0).integers(-20000, 20000, 4000).astype(np.int16)
FLOATS = PCM / np.float32(32768)

FORMS = {
    "int16": PCM,
    "big-endian int16": PCM.astype(">i2"),
    "int32": PCM.astype(np.int32) << 16,
    "float64": FLOATS.astype(np.float64),
    "list": FLOATS.tolist(),
    "strided": np.stack([FLOATS, -FLOATS], axis=1)[:, 0],
    "reversed": FLOATS[::-1].copy()[::-1],
    "read-only": np.frombuffer(FLOATS.tobytes(), np.float32),
}
REFUSED = {
    "int64": PCM.astype(np.int64),
    "uint8": PCM.astype(np.uint8),
    "list of PCM": PCM.tolist(),
    "complex": FLOATS.astype(complex),
    "text": "song.wav",
    "none": None,
    "ragged": [[0.0], [0.0, 0.1]],
    "three axes": FLOATS.reshape(-1, 2, 2),
    "channels first": FLOATS.reshape(2, -1),
}
ENTRANCES = {
    "Separator": lambda audio: rtsep.Separator(8000).process(audio),
    "Processor": lambda audio: rtsep.Processor(8000).process(audio),
    "separate_offline": lambda audio: rtsep.separate_offline(audio, 8000, settings={"iterations": 1}).stems,
}


@pytest.mark.parametrize("run", ENTRANCES.values(), ids=ENTRANCES)
def test_every_form_of_the_same_audio_gives_the_same_samples(run):
    expected = run(FLOATS)
    assert expected.any()
    for name, audio in FORMS.items():
        np.testing.assert_array_equal(run(audio), expected, err_msg=name)


@pytest.mark.parametrize("audio", REFUSED.values(), ids=REFUSED)
@pytest.mark.parametrize("run", ENTRANCES.values(), ids=ENTRANCES)
def test_audio_whose_scale_or_layout_would_be_a_guess_is_refused(run, audio):
    with pytest.raises(rtsep.RtsepError):
        run(audio)

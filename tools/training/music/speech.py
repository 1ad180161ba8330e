"""English speech from Piper's voices, for the consonants and spoken rhythm that the recorded singing lacks."""

from collections.abc import Iterator

import numpy as np
import soxr

from rtsep.arrays import Floats
from tools.training.music import RATE

# Each voice is MIT, and made from public-domain readings. The number is how many sentences it says.
_VOICES = {
    "en/en_US/john/medium/en_US-john-medium": 60,
    "en/en_US/ljspeech/medium/en_US-ljspeech-medium": 40,
    "en/en_GB/cori/high/en_GB-cori-high": 12,
}
_WORDS = """
    I you we she they me my your our the a and but when if all no so down up on in to for with away again never always
    love night day heart home road rain fire light time world eyes hands dream city river morning summer street money
    know feel see go run stay hold fall take give want need leave call shine break turn wait sing dance think touch
    cold blue wild slow young alone strong free sweet high gone true crazy little broken just maybe nothing something
    yeah oh baby tonight together forever shadow chance voice judge measure across behind above before because please
"""


def spoken_sentences() -> Iterator[tuple[str, Floats]]:
    """Each is random words, with the name of its voice."""
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice, SynthesisConfig

    rng = np.random.default_rng(0)
    for name, sentences in _VOICES.items():
        model, config = (hf_hub_download("rhasspy/piper-voices", name + end) for end in (".onnx", ".onnx.json"))
        voice = PiperVoice.load(model, config)
        for _ in range(sentences):
            text = " ".join(rng.choice(_WORDS.split(), 14)) + rng.choice([".", "!", "?"])
            chunks = list(voice.synthesize(text, SynthesisConfig(length_scale=rng.uniform(0.9, 1.5))))
            audio = np.concatenate([chunk.audio_float_array for chunk in chunks])
            yield name.split("/")[2], soxr.resample(audio, chunks[0].sample_rate, RATE).astype(np.float32)

"""PEAQ's grade: the standard's neural network over the model output variables."""

import numpy as np
import soxr
from numpy.typing import ArrayLike

from rtsep.arrays import Doubles
from rtsep.errors import RtsepError
from rtsep.evaluation.perceptual.ear import RATE
from rtsep.evaluation.perceptual.variables import Variables, output_variables
from rtsep.evaluation.signals import as_pair, check_rate

# BS.1387's constants for each variable: the values that scale to 0 and 1, and its weights in the three hidden nodes.
_INPUTS = {
    "reference_bandwidth": (393.916656, 921, -0.502657, 0.436333, 1.219602),
    "test_bandwidth": (361.965332, 881.131226, 4.307481, 3.246017, 1.123743),
    "noise_to_mask": (-24.045116, 16.212030, 4.984241, -2.211189, -0.192096),
    "windowed_modulation": (1.110661, 107.137772, 0.051056, -1.762424, 4.331315),
    "distorted_block": (-0.206623, 2.886017, 2.321580, 1.789971, -0.754560),
    "harmonic_structure": (0.074318, 13.933351, -5.303901, -3.452257, -10.814982),
    "modulation_1": (1.113683, 63.257874, 2.730991, -6.111805, 1.519223),
    "modulation_2": (0.950345, 1145.018555, 0.624950, -1.331523, -5.955151),
    "noise_loudness": (0.029985, 14.819740, 3.102889, 0.871260, -5.922878),
    "detection_probability": (0.000101, 1, -1.051468, -0.939882, -0.142913),
    "disturbed_frames": (0, 1, -1.804679, -0.503610, -0.620456),
}
_HIDDEN_BIASES = (-2.518254, 0.654841, -2.207228)
_OUTPUT_WEIGHTS = (-3.817048, 4.107138, 4.629582)
_OUTPUT_BIAS = -0.307594
_WORST, _BEST = -3.98, 0.22


def peaq(reference: ArrayLike, test: ArrayLike, sample_rate: float) -> float:
    """PEAQ's objective difference grade (ITU-R BS.1387, basic version): about 0 if inaudible, -4 if very annoying.

    Both signals have shape (frames,) or (frames, channels) and are lined up in time. Full scale is 1, heard
    at 92 dB SPL. Other rates are resampled to 48 kHz. Levels are not matched, so a change of gain costs marks.

    >>> noise = np.random.default_rng(0).normal(0, 0.1, 44100)
    >>> peaq(noise, noise, 44100) > 0 > peaq(noise, noise / 4, 44100)
    True
    """
    check_rate(sample_rate)
    signals = as_pair(reference, test)
    if not signals[1].any():  # the network was never trained on silence, and would call it fair
        raise RtsepError("The signal under test is silent, which PEAQ cannot grade. Pass one that sounds.")
    if sample_rate != RATE:
        signals = (soxr.resample(signals[0], sample_rate, RATE), soxr.resample(signals[1], sample_rate, RATE))
    return _network(output_variables(*signals))


def _network(variables: Variables) -> float:
    table = np.array([_INPUTS[name] for name in variables._fields])
    scaled = (np.array(variables) - table[:, 0]) / (table[:, 1] - table[:, 0])
    distortion_index = _sigmoid(scaled @ table[:, 2:] + _HIDDEN_BIASES) @ _OUTPUT_WEIGHTS + _OUTPUT_BIAS
    return float(_WORST + (_BEST - _WORST) * _sigmoid(distortion_index))


def _sigmoid(x: Doubles) -> Doubles:
    return 0.5 + 0.5 * np.tanh(x / 2)

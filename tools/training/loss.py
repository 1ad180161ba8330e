"""The refiner's loss: the logarithm of each source's error in the audio that the stream would play, as in an SDR."""

import functools

import numpy as np
import torch
from torch import Tensor

from rtsep.engine.dsp.bands import CENTRES, WINDOW_SECONDS, between_centres
from rtsep.engine.dsp.windows import analysis_window
from tools.training.examples import DECIMATION, HIGH_BAND, HOP, SEGMENTS
from tools.training.music import RATE
from tools.training.runs import STEPS, STRIDE, Run

_FRAME = 768
_HERTZ = np.fft.rfftfreq(_FRAME, DECIMATION / RATE)
_BINS = int(np.searchsorted(_HERTZ, CENTRES[HIGH_BAND - 1]))
# Floors under the error of a few steps: shares of the source's usual error, of its power and of the mixture's. They
# keep a rest, or a source that never plays, from counting for more than the music.
_USUAL_FLOOR, _OWN_FLOOR, _MIXTURE_FLOOR = 0.4, 0.012, 0.002
_HIGH_WEIGHT, _HIGH_FLOOR = 0.12, 0.003  # cymbals and consonants are heard far better than their energy suggests
_MAGNITUDE_WEIGHT = 0.15


@functools.cache
def _to_bins() -> Tensor:
    below, rise = between_centres(_HERTZ[:_BINS], HIGH_BAND)
    return torch.from_numpy(np.eye(HIGH_BAND)[:, below] * (1 - rise) + np.eye(HIGH_BAND)[:, below + 1] * rise).float()


@functools.cache
def _windows(latency: str) -> tuple[Tensor, Tensor]:
    """The analysis window, and the weights that turn a frame into the root of its played part's mean square."""
    fall, span, back, _ = (samples // DECIMATION for samples in SEGMENTS[latency])
    analysis = analysis_window(round(WINDOW_SECONDS * RATE / DECIMATION), fall, _FRAME)
    played, weights = slice(_FRAME - back - span, _FRAME - back), np.zeros(_FRAME)
    weights[played] = np.sin(np.pi * (np.arange(span) + 0.5) / span) * np.sqrt(2 / span) / analysis[played]
    return torch.from_numpy(analysis).float(), torch.from_numpy(weights).float()


def _spectra(run: Run) -> Tensor:
    """(sources + 1, steps, bins)."""
    hop, example = HOP // DECIMATION, run.example
    first = (run.steps.start + 1) * hop + SEGMENTS[example.latency].late // DECIMATION - _FRAME
    audio = torch.from_numpy(example.audio[:, max(first, 0) : first + _FRAME + (STEPS - 1) * STRIDE * hop]).float()
    frames = torch.nn.functional.pad(audio, (max(-first, 0), 0)).unfold(1, _FRAME, STRIDE * hop)
    return torch.fft.rfft(frames * _windows(example.latency)[0])[..., :_BINS]


def run_loss(run: Run, logits: Tensor, excess: Tensor) -> tuple[Tensor, Tensor]:
    """Each source's loss, and its mean square error."""
    example, masks, spectra = run.example, logits.softmax(dim=0), _spectra(run)
    by_bin, weights = masks[..., :HIGH_BAND] @ _to_bins(), _windows(example.latency)[1]
    wrong = torch.complex(by_bin * spectra[-1].real - spectra[:-1].real, by_bin * spectra[-1].imag - spectra[:-1].imag)
    low = (torch.fft.irfft(wrong, _FRAME) * weights).square().sum((1, 2)) / STEPS

    power, ideal = torch.from_numpy(example.high_power[run.steps]), torch.from_numpy(example.high_masks[:, run.steps])
    high = (power * (masks[..., HIGH_BAND:] - ideal).square()).sum(-1).mean(-1)
    usual_high = float(example.high_power[::16].sum(axis=1).mean())

    floor = _USUAL_FLOOR * run.usual_error + _OWN_FLOOR * run.power + _MIXTURE_FLOOR
    magnitudes = torch.from_numpy(abs(spectra.numpy()))
    gains = by_bin.detach() + excess[..., :HIGH_BAND] @ _to_bins()
    missed = (gains * magnitudes[-1] - magnitudes[:-1]).square().sum(-1).mean(-1) * (4 / _FRAME**2)
    missed = missed + 1e-4 * excess[..., HIGH_BAND:].square().mean((1, 2))
    treble = torch.log(2 * high + _HIGH_FLOOR * usual_high + 1e-4)
    loss = torch.log(low + high + floor) + _HIGH_WEIGHT * treble + _MAGNITUDE_WEIGHT * torch.log(missed + floor)
    return loss * torch.from_numpy(example.trust), (low + high).detach()

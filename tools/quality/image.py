"""Where each true source lands in an upmix. One panned to p puts p times itself in the side, S = (R - L) / 2."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import stft

from rtsep.arrays import Doubles
from tools.quality.command import run_command
from tools.quality.pieces import Piece

_FIT_SECONDS, _FRAME, _RIDGE = 4, 2048, 1e-3
_OFF_CENTRE, _PLAYING = 0.2, 0.3  # a pan; a level against the source's usual one


class Image(NamedTuple):
    pans: Doubles  # the one gain that best explains each source's part in S
    in_side: Doubles  # dB: each one's level in S against its own, however it got there
    placed: float  # the share of S that fixed pans explain
    jumps: float  # a minute, from one side to the other, by the most restless source
    side: float  # dB, against the mid
    tilt: float  # dB, left against right
    fold_error: float  # dB, of (L + R) / 2 against the input


def measure_image(piece: Piece, left: Doubles, right: Doubles) -> Image:
    mid, side = (left + right) / 2, (right - left) / 2
    pans = np.linalg.solve(piece.stems @ piece.stems.T, piece.stems @ side)
    return Image(
        pans=pans.astype(float),
        in_side=_levels_in_side(piece, side),
        placed=1 - 10 ** (decibels(side - pans @ piece.stems, side) / 10),
        jumps=_jumps(piece, side),
        side=decibels(side, mid),
        tilt=decibels(left, right),
        fold_error=decibels(mid - piece.mixture, piece.mixture),
    )


def image_table(pieces: Sequence[Piece], modes: Sequence[str]) -> Iterator[str]:
    yield "| Piece | Mode | Side | Tilt | Fold error | Placed | Jumps | Each source's pan, and level in the side |"
    yield "| --- " * 8 + "|"
    for mode in modes:
        for piece in pieces:
            image = measure_image(piece, *run_command(piece, "upmix", mode))
            each = ", ".join(
                f"{n} {p:+.2f} ({db:.1f})" for n, p, db in zip(piece.names, image.pans, image.in_side, strict=True)
            )
            figures = f"{image.side:.1f} | {image.tilt:.1f} | {image.fold_error:.0f} | {image.placed:.0%}"
            yield f"| {piece.name} | {mode} | {figures} | {image.jumps:.1f} | {each} |"


def decibels(signal: Doubles, reference: Doubles) -> float:
    return float(10 * np.log10((np.sum(signal**2) + 1e-30) / (np.sum(reference**2) + 1e-30)))


def _jumps(piece: Piece, side: Doubles) -> float:
    """By pans that are fitted to each second, twice a second."""
    stems, rate = piece.stems, piece.rate
    seconds = [slice(start, start + rate) for start in range(0, len(side) - rate, rate // 2)]
    pans = np.array([np.linalg.lstsq(stems[:, second].T, side[second])[0] for second in seconds])
    plays = np.array([stems[:, second].std(axis=1) for second in seconds]) > _PLAYING * stems.std(axis=1)
    sides = (np.sign(pan[counts]) for pan, counts in zip(pans.T, (plays & (abs(pans) > _OFF_CENTRE)).T, strict=True))
    return float(max(np.count_nonzero(np.diff(each)) for each in sides) * 60 * rate / len(side))


def _levels_in_side(piece: Piece, side: Doubles) -> Doubles:
    """By a filter on each source, fitted to S every few seconds. The fit itself has a floor near -22 dB."""
    sources, target = stft(piece.stems, nperseg=_FRAME)[2].transpose(1, 2, 0), stft(side, nperseg=_FRAME)[2][..., None]
    energy, stretches = np.zeros(len(piece.stems)), max(1, round(len(side) / piece.rate / _FIT_SECONDS))
    for frames in np.array_split(np.arange(target.shape[1]), stretches):
        A = sources[:, frames]
        gram = A.conj().mT @ A
        ridge = _RIDGE * np.trace(gram, axis1=1, axis2=2).real[:, None, None] + 1e-20
        gains = np.linalg.solve(gram + ridge * np.eye(len(energy)), A.conj().mT @ target[:, frames])
        energy += np.sum(abs(A * gains.mT) ** 2, axis=(0, 1))
    return 10 * np.log10(energy / np.sum(abs(sources) ** 2, axis=(0, 1)) + 1e-20)

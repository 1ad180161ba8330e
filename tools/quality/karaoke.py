"""What muting the singer does to an intro, a verse and a solo."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.signal import butter, sosfilt

import rtsep
from rtsep.arrays import Doubles
from rtsep.evaluation import si_sdr
from tools.quality.pieces import BAND, Piece

_SECONDS, _SETTLING_SECONDS = 14, 0.5  # of each part; after the verse, which are not scored
_UNTOUCHED_DB = 40
_SOLOISTS = ("violin", "saxophone", "clarinet")


def karaoke_table(pieces: list[Piece]) -> Iterator[str]:
    """Each piece with a singer borrows the first of another piece's _SOLOISTS, in turn."""
    players = {name: stem for piece in pieces[::-1] for name, stem in zip(piece.names, piece.stems, strict=True)}
    soloists = itertools.cycle([players[name] for name in _SOLOISTS if name in players])
    songs = (piece for piece in pieces if "vocals" in piece.names)
    scores = {song.name: _score(song, soloist) for song, soloist in zip(songs, soloists, strict=False)}
    if not scores:
        raise SystemExit(f"Karaoke needs a piece with vocals, and one with any of {', '.join(_SOLOISTS)}.")
    table = np.array([*scores.values()])
    scores["All"] = [np.median(table[:, 0]), *table[:, 1:].mean(axis=0)]
    yield "| Piece | The voice falls | Its treble | The backing gains | The intro is clean to | A soloist falls |"
    yield "| --- " * 6 + "|"
    for name, row in scores.items():
        yield f"| {name} | " + " | ".join(f"{value:.1f}" for value in row) + " |"


def _score(song: Piece, soloist: Doubles) -> list[float]:
    stems = song.stems[:, : _SECONDS * song.rate]
    voice = stems[song.names.index("vocals")]
    band, lead = stems.sum(axis=0) - voice, np.resize(soloist, len(voice))
    lead *= max(voice.std(), band.std() / 2) / lead.std()
    processor = rtsep.Processor(song.rate, sources=BAND, route="sources")
    processor.set("vocals", mute=True)
    outputs = np.concatenate([processor.process(np.r_[band, band + voice, band + lead]), processor.flush()])
    intro, verse, solo = np.split(outputs[processor.latency :].sum(axis=1, dtype=float), 3)
    treble = _falls(*sosfilt(butter(6, 4000, "high", fs=song.rate, output="sos"), [verse, voice, band]))
    return [
        _falls(verse, voice, band)[0],
        treble[0] - treble[1],
        si_sdr(band, verse) - si_sdr(band, band + voice),
        min(20 * np.log10(band.std() / ((intro - band).std() + 1e-12)), _UNTOUCHED_DB),
        _falls(*(each[round(_SETTLING_SECONDS * song.rate) :] for each in (solo, lead, band)))[0],
    ]


def _falls(result: Doubles, *parts: Doubles) -> Doubles:
    """Each part's loss in dB, by least squares."""
    return -20 * np.log10(abs(np.linalg.lstsq(np.transpose(parts), result)[0]))

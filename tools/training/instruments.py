"""The factory instruments, and their templates."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import soxr
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import STEP_SECONDS
from rtsep.engine.dsp.framing import clip_columns
from rtsep.engine.sources.source import FACTORY_MAX_SHIFT, Source
from rtsep.engine.sources.templates import find_templates
from tools.training.music import CONTROL_RATE, RATE
from tools.training.music.corpus import Corpus
from tools.training.music.playing import sub_bass

NOTE_STEP = 3  # semitones from one template's pitch to the next
ANCHOR_WEIGHT = 0.5
DRUM_TEMPLATES = 32
_OWN, _BORROWED, _SUNG = 4, 2, 6  # steady templates a note
_SUB_BASSES, _HIGHEST_SUB_BASS = 12, 42  # how many are heard, and up to which note
_ONSET, _STEADY = slice(2, 6), slice(12, 50)  # hops into a note
_WINDOW_DELAY = 0.03  # seconds from the middle of the analysis window's weight to its end
_GLIDE = 0.35  # semitones between a column's first and last frames, above which a voice is sliding
_FULL_RATE = 44100  # the bands above the corpus's own are filled in, so that templates serve every rate


class Instrument(NamedTuple):
    kind: str
    family: str  # as the note detector knows it
    usual: tuple[int, int]  # MIDI notes
    played_by: tuple[str, ...] = ()  # the corpus's instruments, if not just its own


_WINDS_AND_STRINGS = (
    *("violin", "viola", "cello", "trumpet", "trombone", "horn"),
    *("saxophone", "oboe", "bassoon", "clarinet", "flute"),
)
_GUITARS = ("guitar", "electric_guitar", "driven_guitar")
INSTRUMENTS = {
    "bass": Instrument("melodic", "bass", (28, 48)),
    "vocals": Instrument("melodic", "vocal", (52, 76)),
    "other": Instrument("chordal", "chordal", (45, 76), (*_GUITARS, "piano", "keys", "organ", "strings")),
    "piano": Instrument("chordal", "chordal", (39, 87)),
    "keys": Instrument("chordal", "chordal", (45, 80), ("piano", "keys")),
    "guitar": Instrument("chordal", "chordal", (40, 76), _GUITARS),
    "organ": Instrument("chordal", "chordal", (45, 80)),
    "violin": Instrument("melodic", "bowed", (60, 86)),
    "viola": Instrument("melodic", "bowed", (50, 74)),
    "cello": Instrument("melodic", "bowed", (38, 64)),
    "double_bass": Instrument("melodic", "bowed", (28, 52), ("double_bass", "bass")),
    "flute": Instrument("melodic", "flute", (65, 88)),
    "oboe": Instrument("melodic", "reed", (60, 84)),
    "clarinet": Instrument("melodic", "clarinet", (55, 79)),
    "bassoon": Instrument("melodic", "reed", (38, 62)),
    "saxophone": Instrument("melodic", "saxophone", (49, 73)),
    "trumpet": Instrument("melodic", "brass", (58, 79)),
    "trombone": Instrument("melodic", "brass", (43, 67)),
    "horn": Instrument("melodic", "brass", (48, 70)),
    "melody": Instrument("melodic", "", (48, 84), _WINDS_AND_STRINGS),
}


def build_instruments(corpus: Corpus) -> Iterator[Source]:
    heard, sung = _played_spectra(corpus), _sung_spectra(corpus)

    def typical(players: Sequence[str], note: int, moment: int, count: int) -> list[Floats]:
        return _clustered([each[moment] for player in players for each in heard[player, note]], count)

    for name, (kind, _, usual, played_by) in INSTRUMENTS.items():
        players, templates, notes = played_by or (name,), [], []
        for note in range(max(27, usual[0] - 12) // NOTE_STEP * NOTE_STEP, usual[1] + 13, NOTE_STEP):
            found = typical(players, note, 1, _OWN) + typical(players, note, 0, 1)
            if name == "vocals":
                steady = sung[note, 0] + [each[1] for each in heard[name, note]]
                found = _clustered(steady, _SUNG) + _clustered(sung[note, 1], 1) + _clustered(sung[note, -1], 1)
            elif name == "bass" and note <= _HIGHEST_SUB_BASS:  # without these, only a kick drum is so near a sine
                rng = np.random.default_rng(note)
                basses = [sub_bass(rng) for _ in range(_SUB_BASSES)]
                sines = [_columns(each.sounds[0][:RATE], note - each.notes[0]) for each in basses]
                found += _clustered([columns[_STEADY].mean(0) for columns in sines], 2)
            elif found and name in _WINDS_AND_STRINGS:
                # No recording sounds like the player on stage, so a few unlike timbres help to fit it.
                found += typical(_WINDS_AND_STRINGS, note, 1, _BORROWED)
            templates += found
            notes += [note] * len(found)
        families = tuple(dict.fromkeys(INSTRUMENTS.get(each, INSTRUMENTS[name]).family for each in players))
        yield Source(
            name=name,
            kind=kind,
            templates=np.array(templates, np.float32),
            notes=np.array(notes, np.float32),
            max_shift=FACTORY_MAX_SHIFT,
            anchor_weight=ANCHOR_WEIGHT,
            highest_hz=_FULL_RATE / 2,
            learned=False,
            low_note=usual[0],
            high_note=usual[1],
            families=families,
        )
    yield _drums(corpus)


def _columns(audio: Floats, semitones: float = 0) -> Floats:
    """A clip's columns, transposed. Above the corpus's top, each falls away from the last band that was heard."""
    columns = clip_columns(soxr.resample(audio, RATE * 2 ** (semitones / 12), RATE, "MQ"), RATE)
    top = np.flatnonzero(columns.any(axis=(0, 1)))[-1] - 8
    columns[..., top:] = columns[..., top - 4 : top].mean(axis=2, keepdims=True) * 0.9 ** np.arange(
        columns.shape[2] - top
    )
    return columns


def _played_spectra(corpus: Corpus) -> dict[tuple[str, int], list[Floats]]:
    """By instrument and note: each recording's onset and steady spectrum, tuned to the nearest template's pitch."""
    heard = defaultdict(list)
    for player in corpus.players:
        for pitch, audio in zip(player.notes.tolist(), player.sounds, strict=True):
            note = round(pitch / NOTE_STEP) * NOTE_STEP
            if len(columns := _columns(audio[: round(0.66 * RATE)], note - pitch)) > 2 * _STEADY.start:
                heard[player.instrument, note].append(np.stack([columns[_ONSET].mean(0), columns[_STEADY].mean(0)]))
    return heard


def _sung_spectra(corpus: Corpus) -> dict[tuple[int, int], list[Floats]]:
    """By note, and by whether the voice falls (-1), holds or rises (1): loud columns that are on that note."""
    heard, rng = defaultdict(list), np.random.default_rng(0)
    for phrase in corpus.phrases:
        shift = rng.uniform(-4, 4)
        columns = _columns(phrase.audio, shift)
        times = (np.arange(len(columns)) + 1) * STEP_SECONDS - _WINDOW_DELAY
        steps = (times - np.array([[0], [0.05], [0.1]])) * 2 ** (shift / 12) * CONTROL_RATE
        now, before, first = phrase.pitch[np.clip(steps.astype(int), 0, len(phrase.pitch) - 1)] + shift
        levels, nearest = columns.sum(axis=(1, 2)), np.rint(now / NOTE_STEP).astype(int) * NOTE_STEP
        usable = (abs(now - nearest) < 0.25) & (abs(now - first) < 2) & (before > 30) & (levels > 0.5 * levels.mean())
        for hop in np.flatnonzero(usable):
            heard[nearest[hop], int(np.clip((now[hop] - first[hop]) / _GLIDE, -1, 1))].append(columns[hop])
    return heard


def _clustered(spectra: Sequence[Floats], count: int) -> list[Floats]:
    """The means of up to `count` groups of like spectra, each adding up to 1."""
    if not spectra:
        return []
    shapes = np.array([spectrum / spectrum.sum() for spectrum in spectra])
    points = np.sqrt(shapes).reshape(len(shapes), -1)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # some fonts share their samples
        groups = KMeans(min(count, len(points)), n_init=2, random_state=0).fit_predict(points)
    return [shapes[groups == group].mean(axis=0) for group in np.unique(groups)]


def _drums(corpus: Corpus) -> Source:
    rng, pieces = (
        np.random.default_rng(0),
        ("kick", "kick", "snare", "snare", "hat", "open_hat", "ride", "crash", "tom"),
    )
    chosen = [
        corpus.sounds[piece][index] for piece in pieces for index in rng.permutation(len(corpus.sounds[piece]))[:20]
    ]
    hits = (_columns(sound.audio[: round(0.28 * RATE)]) for sound in chosen if len(sound.audio) > RATE // 20)
    columns = np.concatenate([hit / hit.sum(axis=(1, 2)).max() for hit in hits])
    W, _ = find_templates(columns[columns.sum(axis=(1, 2)) > 0.05], DRUM_TEMPLATES)
    return Source(
        "drums", "percussive", W, np.zeros(len(W), np.float32), 0, ANCHOR_WEIGHT, _FULL_RATE / 2, learned=False
    )

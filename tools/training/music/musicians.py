"""Who plays in each style of piece, what they play, and the channel that each is heard through."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rtsep.arrays import Floats
from rtsep.cli.synth.voice import sung
from rtsep.engine.dsp.bands import hertz
from tools.training.instruments import INSTRUMENTS
from tools.training.music import RATE, effects
from tools.training.music.composing import Song, accompaniment, bass_line, line
from tools.training.music.corpus import Corpus
from tools.training.music.drumming import drum, random_kit
from tools.training.music.effects import decibels, filtered, normalised, random_eq
from tools.training.music.playing import BLOWN, BOWED, Track, play, random_timbre, sub_bass
from tools.training.music.recordings import BACKING_PARTS, in_key
from tools.training.music.singing import sing, usual_note
from tools.training.music.sounds import Player

_LINE_LENGTHS = ((1, 1, 1, 1, 0.5, 2), (1, 1, 1, 1, 0.5, 2), (0.5, 0.5, 1, 2), (0.25, 0.5, 0.5, 1), (2, 2, 4, 1))
_CHORDAL = {"electric_guitar": 0.46, "guitar": 0.2, "piano": 0.12, "keys": 0.06, "organ": 0.04, "strings": 0.08}
_CHORDAL |= {"driven_guitar": 0.04}
_ALONE = {"piano": 0.52, "guitar": 0.24, "electric_guitar": 0.1, "keys": 0.08, "organ": 0.06}
_SOLOISTS = {"singer": 0.03, "vowels": 0.17, "line": 0.18, "bass": 0.16, "tune": 0.26, "chords": 0.12, "both": 0.08}
# By how a voice's name starts. There are sixty amateurs, and twice as many readers.
_VOICE_ODDS = {"merry": 0.3, "solfege": 0.25, "speech/reader": 0.1, "speech": 1.0, "makam/goekhan": 2.4, "": 1.6}
_FAINT_PART = 0.04  # of a finished track's power: a part with less is only the engine's mistakes


class Musician(NamedTuple):
    instrument: str  # a factory instrument's name
    centre: float  # the MIDI note that it plays around
    perform: Callable[[Song], Track]
    process: Callable[[Floats], Floats]  # its amplifier or channel strip; drawn anew at each call
    finished: bool = False  # a model-labelled part of a finished track, which has its own level and room


class Lineups:
    def __init__(self, corpus: Corpus, rng: Generator) -> None:
        self._corpus, self._rng = corpus, rng

    def of(self, style: str) -> Iterator[Musician]:
        return getattr(self, f"_{style}")()

    def _band(self) -> Iterator[Musician]:
        rng = self._rng
        if rng.random() < 0.88:
            yield self._bassist()
        if rng.random() < 0.93:
            yield self._drummer()
        yield self._accompanist()
        for _ in range(rng.choice(3, p=[0.45, 0.42, 0.13])):
            yield (
                self._accompanist(tune=rng.uniform(62, 77), chords=False)
                if rng.random() < 0.35
                else self._accompanist()
            )
        if rng.random() < 0.94:
            yield self._singer() if rng.random() < 0.9 else self._soloist(rng.uniform(58, 78))

    def _song(self) -> Iterator[Musician]:
        """A singer or a soloist over a finished track, at times with a bassist or a drummer in place of its own."""
        rng, backing = self._rng, self._corpus.backings[self._rng.integers(len(self._corpus.backings))]
        power = backing.parts[:, ::16].var(axis=1)
        into = np.where(power > _FAINT_PART * power.sum(), np.arange(len(power)), BACKING_PARTS.index("other"))
        stand_in = pick(rng, {"nobody": 0.76, "bass": 0.14, "drums": 0.1})

        @functools.cache
        def parts(seconds: float, key: float) -> Floats:
            return in_key(rng, backing.parts, seconds, key)

        def perform(place: int, song: Song) -> Track:
            return Track(parts(song.seconds, song.key + song.tuning)[into == place].sum(axis=0), [], labelled=False)

        for place, (name, centre) in enumerate(zip(BACKING_PARTS, (38, 0, 60), strict=True)):
            if name == stand_in:
                yield self._bassist() if name == "bass" else self._drummer()
            elif place in into:
                yield Musician(name, centre, functools.partial(perform, place), lambda audio: audio, finished=True)
        yield self._singer() if rng.random() < 0.9 else self._soloist(rng.uniform(58, 78))

    def _ensemble(self) -> Iterator[Musician]:
        rng = self._rng
        count = rng.choice([2, 3, 4, 5, 6, 8], p=[0.38, 0.12, 0.43, 0.04, 0.02, 0.01])
        gaps = rng.uniform(3.5, 9 if count > 3 else 20 / (count - 1) ** 0.7, count) * min(4.5 / count, 1)
        top, lengths = rng.uniform(65, 78), _LINE_LENGTHS[0] if rng.random() < 0.5 else None
        centres = top - np.cumsum(gaps) + gaps[0]
        names, widest = [self._instrument_for(centre) for centre in centres], 7.0
        if rng.random() < 0.75:  # as most music is written: higher instruments on higher parts, which seldom cross
            names.sort(key=lambda name: -np.mean(INSTRUMENTS[name].usual))
            widest = max(0.45 * gaps[1:].mean(), 2.2)
        for centre, name in zip(centres, names, strict=True):
            sings = centre > 50 and rng.random() < 0.03
            yield self._singer(centre) if sings else self._soloist(centre, name, lengths, widest)
        if rng.random() < 0.05:
            yield self._drummer()

    def _accompanied(self) -> Iterator[Musician]:
        rng = self._rng
        yield self._accompanist(pick(rng, _ALONE))
        if with_bass := rng.random() < 0.4:
            yield self._bassist()
        if not with_bass or rng.random() < 0.35:
            yield self._singer() if rng.random() < 0.45 else self._soloist(rng.uniform(52, 92))

    def _solo(self) -> Iterator[Musician]:
        """One player, anywhere in the instrument's compass."""
        rng, kind = self._rng, pick(self._rng, _SOLOISTS)
        if kind == "singer":
            yield self._singer()
        elif kind == "vowels":
            yield self._soloist(rng.uniform(48, 79), "vocals")
        elif kind == "line":
            yield self._soloist(rng.uniform(33, 97))
        elif kind == "bass":
            yield self._bassist(rng.uniform(24, 44))
        else:
            name = pick(rng, _ALONE)
            low, high = (44, 84) if "guitar" in name else (27, 99)
            tune = rng.uniform(low, high) if kind == "tune" else rng.uniform(66, high) if kind == "both" else None
            yield self._accompanist(name, tune=tune, chords=kind != "tune")

    def _voice(self) -> Iterator[Musician]:
        """One singer, a few together, or a melody on sampled or synthesised vowels."""
        rng, kind = self._rng, pick(self._rng, {"one": 0.87, "several": 0.06, "vowels": 0.05, "formants": 0.02})

        def synthesised(song: Song) -> Track:
            notes = line(rng, song, rng.uniform(52, 72), _LINE_LENGTHS[0], 0.1)
            rate = round(RATE / 2 ** rng.uniform(-0.3, 0.1))  # which moves the formants
            spans = [(note.start, note.start + note.length, float(hertz(note.pitch)) * rate / RATE) for note in notes]
            return Track(sung(spans, round(song.seconds * RATE), rate).astype(np.float32), [], labelled=False)

        if kind == "formants":
            yield Musician("vocals", 62, synthesised, self._vocal_chain)
        elif kind == "vowels":
            yield self._soloist(rng.uniform(52, 70), "vocals")._replace(process=self._vocal_chain)
        else:
            yield from (self._singer() for _ in range(1 if kind == "one" else rng.integers(2, 4)))

    def _lead(self) -> Iterator[Musician]:
        """An instrument in a singer's place, often with a singer's effects, so that those do not give a voice away."""
        rng = self._rng
        centre = rng.uniform(48, 79)
        player = self._soloist(centre) if rng.random() < 0.6 else self._accompanist(tune=centre, chords=False)
        if rng.random() < 0.35:
            yield player._replace(process=lambda audio: self._vocal_chain(player.process(audio)))
        else:
            yield player

    def _player(self, instrument: str) -> Player:
        """Recordings of real players are chosen more often than soundfonts."""
        players = [player for player in self._corpus.players if player.instrument == instrument]
        odds = np.array([1 + 2 * ("*" in player.name) for player in players])
        return players[self._rng.choice(len(players), p=odds / odds.sum())]

    def _instrument_for(self, centre: float) -> str:
        names = (*BOWED, *BLOWN)
        distances = np.array([abs(centre - np.mean(INSTRUMENTS[name].usual)) for name in names])
        return names[np.argmin(np.maximum(distances - 7, 0) + self._rng.uniform(0, 3, len(names)))]

    def _soloist(
        self, centre: float, name: str | None = None, lengths: tuple[float, ...] | None = None, widest: float = 7
    ) -> Musician:
        rng, name = self._rng, name or self._instrument_for(centre)
        player, timbre = self._player(name), random_timbre(rng, name) if rng.random() < 0.35 else None
        rests = 0.01 if lengths else rng.choice([0.02, 0.1, 0.25])
        lengths = lengths or _LINE_LENGTHS[rng.integers(len(_LINE_LENGTHS))]

        def perform(song: Song) -> Track:
            notes = line(rng, song, centre + song.register + rng.normal(0, widest / 6), lengths, rests, widest)
            return play(rng, player, notes, song.seconds, timbre)

        def process(audio: Floats) -> Floats:
            return filtered(audio, random_eq(rng, 3), effects.body(rng))

        recorded = name in ("violin", "viola") and centre > 65 and rng.random() < 0.3
        return Musician(name, centre, self._recording("violin", centre - 73) if recorded else perform, process)

    def _singer(self, centre: float | None = None) -> Musician:
        rng, all_phrases = self._rng, self._corpus.phrases
        voices = sorted({phrase.name.partition("_")[0] for phrase in all_phrases})
        odds = np.array(
            [next(odds for start, odds in _VOICE_ODDS.items() if voice.startswith(start)) for voice in voices]
        )
        voice = rng.choice(voices, p=odds / odds.sum())
        phrases = [phrase for phrase in all_phrases if phrase.name.startswith(f"{voice}_") and phrase.pitch.any()]
        size, own = rng.normal(-0.5, 1.8), usual_note(phrases)
        if centre is None and rng.random() < (0.55 if "speech" in voice else 0.45):
            centre = np.clip(own + rng.uniform(-7, 6) + 9 * (own < 52) + 3 * ("speech" in voice), 46, 76)

        harmonies = rng.choice([-12, -7, -5, -3.5, 3.5, 5], rng.choice(3, p=[0.76, 0.14, 0.1]) if centre else 0, False)

        def perform(song: Song) -> Track:
            def take(interval: float) -> Track:  # one seed gives both voices the same words and rhythm
                return sing(np.random.default_rng(seed), phrases, song, size, centre and centre + interval)

            seed = rng.integers(1 << 32)
            tune = take(song.register / 2)
            for second in map(take, song.register / 2 + harmonies):
                tune = Track(tune.audio + second.audio * decibels(rng.uniform(-10, 0)), tune.lines + second.lines)
            return tune

        return Musician("vocals", centre or own + size, perform, self._vocal_chain)

    def _vocal_chain(self, audio: Floats) -> Floats:
        rng = self._rng
        if rng.random() < 0.2:  # a close microphone, and nothing more
            return filtered(audio, random_eq(rng, 2.5) * effects.presence(rng.uniform(-9, 2)))
        audio = effects.roughened(rng, audio) if rng.random() < 0.25 else audio
        audio = effects.breathy(rng, audio) if rng.random() < 0.12 else audio
        audio = effects.doubled(rng, audio) if rng.random() < 0.25 else audio
        audio = effects.compressed(rng, audio) if rng.random() < 0.75 else normalised(audio)
        audio = np.tanh(audio * decibels(rng.uniform(-12, 2))) if rng.random() < 0.25 else audio
        if rng.random() < 0.25:  # an echo, or a doubled voice
            audio = audio + np.roll(audio, round(rng.uniform(0.02, 0.3) * RATE)) * decibels(rng.uniform(-16, -5))
        return filtered(audio, random_eq(rng, 3, rng.uniform(30, 180)) * effects.presence(rng.uniform(-2, 9)))

    def _bassist(self, centre: float | None = None) -> Musician:
        rng, centre = self._rng, centre or self._rng.uniform(31, 44)
        player = sub_bass(rng) if centre < 38 and rng.random() < 0.4 else self._player("bass")
        timbre, recorded = random_timbre(rng, "bass") if rng.random() < 0.12 else None, rng.random() < 0.08

        def process(audio: Floats) -> Floats:
            audio = np.tanh(normalised(audio) * decibels(rng.uniform(-8, 8))) if rng.random() < 0.3 else audio
            audio = effects.compressed(rng, audio) if rng.random() < 0.6 else audio
            return filtered(audio, random_eq(rng, 3.5, 30, np.exp(rng.uniform(5.8, 9))))

        def perform(song: Song) -> Track:
            return play(rng, player, bass_line(rng, song, max(centre + song.register, 27)), song.seconds, timbre)

        return Musician("bass", centre, self._recording("bass") if recorded else perform, process)

    def _drummer(self) -> Musician:
        rng, kit = self._rng, random_kit(self._rng, self._corpus.sounds)

        def process(audio: Floats) -> Floats:
            room = effects.room(rng, self._corpus.sounds["room"], rng.uniform(0.2, 0.7), rng.uniform(-18, -3))
            audio = filtered(audio, random_eq(rng, 3), room)
            return effects.compressed(rng, audio) if rng.random() < 0.5 else audio

        return Musician("drums", 0, functools.partial(drum, rng, kit), process)

    def _accompanist(self, kind: str | None = None, *, tune: float | None = None, chords: bool = True) -> Musician:
        """`tune` is the note around which it plays one."""
        rng, kind = self._rng, kind or pick(self._rng, _CHORDAL)
        player, guitar, electric = self._player(kind), "guitar" in kind, kind == "electric_guitar"
        centre = tune if tune and not chords else rng.uniform(45 if tune else 50, 62 if guitar else 68)
        driven = electric and rng.random() < 0.6
        styles = (
            ["strum", "strum", "arpeggio"]
            if guitar
            else ["pad"]
            if kind == "strings"
            else ["block", "block", "arpeggio", "pad"]
        )
        style = "power" if (driven or kind == "driven_guitar") and rng.random() < 0.6 else rng.choice(styles)
        timbre = random_timbre(rng, kind) if kind in ("keys", "organ", "strings") and rng.random() < 0.35 else None

        def perform(song: Song) -> Track:
            notes = [*accompaniment(rng, song, centre + song.register, style)] if chords else []
            notes += line(rng, song, tune + song.register, (0.5, 0.5, 1, 2), rng.choice([0.03, 0.3])) if tune else []
            return play(rng, player, notes, song.seconds, timbre, bends=guitar and not chords and rng.random() < 0.6)

        def process(audio: Floats) -> Floats:
            if electric:
                drive = rng.uniform(2, 28) if driven else rng.uniform(-16, -2)
                audio = effects.amplified(rng, audio, self._corpus.sounds["cabinet"], drive)
            return filtered(audio, random_eq(rng, 3, rng.uniform(30, 140)), effects.body(rng))

        recorded = rng.random() < {"electric_guitar": 0.35, "guitar": 0.15, "driven_guitar": 0.15, "piano": 0.25}.get(
            kind, 0
        )
        name = "guitar" if guitar else "other" if kind == "strings" else kind
        return Musician(name, centre, self._recording(name) if recorded else perform, process)

    def _recording(self, use: str, semitones: float = 0) -> Callable[[Song], Track]:
        """A real performance, transposed by about so much into the song's key. Its notes are not known."""
        rng, audio = self._rng, effects.any_of(self._rng, self._corpus.sounds[use])
        return lambda song: Track(in_key(rng, audio, song.seconds, song.key + song.tuning, semitones), [], False)


def pick(rng: Generator, odds: dict[str, float]) -> str:
    return str(rng.choice([*odds], p=np.divide([*odds.values()], sum(odds.values()))))

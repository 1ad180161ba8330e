"""Endless mixtures in which it is known what the voice is, if there is one. They need no engine, so each is new."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rtsep.arrays import Floats
from tools.training.music import RATE, effects
from tools.training.music.corpus import Corpus
from tools.training.music.effects import decibels, filtered, normalised, random_eq
from tools.training.music.musicians import pick
from tools.training.music.pieces import Studio
from tools.training.music.recordings import excerpt, in_key

SECONDS = 4
_RENDERED_SECONDS = 6  # of which a mixture takes any part
_TOP_LINES = {"voice": 0.52, "enters": 0.1, "stops": 0.12, "lead": 0.15, "nobody": 0.11}
_BACKINGS = {"finished": 0.56, "band": 0.25, "ensemble": 0.09, "accompanied": 0.07, "noise": 0.03}
_SONGS = 0.03  # the share of finished songs
# Rendering takes longer than learning, so a part is used several times: the chance of a new one, by kind.
_NEW = {"voice": 0.4, "lead": 0.3, "finished": 0.4, "band": 0.1, "ensemble": 0.1, "accompanied": 0.15}
_KEYS, _KEPT = 24, 20  # each key comes in two tunings; so many parts of each kind are kept in each


class Mixture(NamedTuple):
    audio: Floats
    voice: Floats | None  # None in a finished song, which has a voice but no stem of it


class Mixer:
    def __init__(self, corpus: Corpus, rng: Generator) -> None:
        self._corpus, self._rng, self._studio = corpus, rng, Studio(corpus, rng)
        self._tunings = rng.normal(0, 0.2, _KEYS)
        self._parts: dict[tuple[str, int], list[Floats]] = defaultdict(list)

    def mixture(self) -> Mixture:
        rng, length = self._rng, SECONDS * RATE
        if rng.random() < _SONGS:
            song = excerpt(rng, effects.any_of(rng, self._corpus.sounds["song"]), SECONDS, rng.uniform(-3, 3))
            return Mixture(normalised(filtered(song, random_eq(rng, 2))), None)
        key, top, backing = int(rng.integers(_KEYS)), pick(rng, _TOP_LINES), pick(rng, _BACKINGS)
        if backing == "noise":
            band = effects.surface_noise(rng, self._corpus.sounds["noise"], length) * decibels(rng.uniform(-40, 0))
        else:
            band = self._part(backing, key)
        if rng.random() < 0.15:  # denser than any one track
            band = normalised(band + self._part(pick(rng, {"band": 0.5, "finished": 0.5}), key) * self._level())
        # From 0 to 1 where the voice takes over from the lead, or gives way to it.
        change = np.clip((np.arange(length, dtype=np.float32) - rng.uniform(0.15, 0.7) * length) / 1500, 0, 1)
        sings = {"voice": 1, "enters": change, "stops": 1 - change}.get(top, 0)
        voice = self._part("voice", key) * self._level() * sings if np.any(sings) else np.zeros(length, np.float32)
        if top == "lead" or (top in ("enters", "stops") and rng.random() < 0.5):
            band = band + self._part("lead", key) * self._level() * (1 - sings)
        elif top == "voice" and rng.random() < 0.12:
            band = band + self._part("lead", key) * self._level() * decibels(-4)
        scale = np.float32(1 / ((band + voice).std() + 1e-9))
        return Mixture((band + voice) * scale, voice * scale)

    def _level(self) -> np.float32:
        return decibels(self._rng.normal(-2, 4.5))

    def _part(self, kind: str, key: int) -> Floats:
        rng, kept = self._rng, self._parts[kind, key]
        if len(kept) < 2 or rng.random() < _NEW[kind]:
            kept[:] = [self._render(kind, key), *kept[: _KEPT - 1]]
            whole = kept[0]
        else:
            whole = kept[rng.integers(len(kept))]
        return excerpt(rng, whole, SECONDS, 0)

    def _render(self, kind: str, key: int) -> Floats:
        rng, tuning = self._rng, self._tunings[key]
        if kind == "finished":
            track = effects.any_of(rng, self._corpus.sounds["instrumental"])
            track = in_key(rng, track, _RENDERED_SECONDS, key + tuning, rng.normal(0, 2))
            return normalised(filtered(track, random_eq(rng, 2.5, np.exp(rng.uniform(2.5, 4.7)))))
        piece = self._studio.piece(_RENDERED_SECONDS, style=kind, key=key % 12, tuning=tuning)
        stems = [stem.audio for stem in piece.stems if (stem.instrument == "vocals") == (kind == "voice")]
        return normalised(sum(stems, piece.noise * (kind not in ("voice", "lead"))))

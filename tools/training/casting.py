"""What the engine is told about a piece, and which of the piece's stems each of its sources should then hold."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import rtsep
from rtsep.engine.sources.roles import ROLES
from rtsep.engine.sources.selection import BAND, DEFAULT_SOURCES, select_sources
from rtsep.engine.sources.source import Source
from tools.training.instruments import INSTRUMENTS
from tools.training.music import RATE
from tools.training.music.pieces import BAND_STYLES, Piece, Stem
from tools.training.music.playing import BLOWN, BOWED

MODES = {"learned": 0.275, "one_learned": 0.025, "noise": 0.015, "named": 0.44, "blind": 0.18, "default": 0.065}
WITH_SOUNDCHECK = ("learned", "one_learned")
_ABSENT = 0.3  # the chance that one more player is named than there are


class Cast(NamedTuple):
    sources: tuple[Source, ...]
    parts: list[list[Stem]]  # what belongs together
    in_order: bool  # whether the parts are the sources', one each; otherwise each goes where the engine puts it


def cast(piece: Piece, mode: str, rng: Generator) -> Cast:
    names, parts = named_parts(piece, as_a_band=piece.style in BAND_STYLES and rng.random() < 0.75)
    if mode == "learned" and len(parts) > 1:
        return Cast(_learned(names, parts, rng), parts, in_order=True)
    if mode == "one_learned" and len(parts) > 1:
        chosen = int(rng.integers(len(parts)))
        rest = [stem for part in parts if part is not parts[chosen] for stem in part]
        sources = (*_learned([names[chosen]], [parts[chosen]], rng), ROLES["rest"]())
        return Cast(sources, [parts[chosen], rest], in_order=True)
    if mode == "noise":
        noise = Stem("noise", 0, piece.noise, piece.noise[::-1], [], labelled=True)
        with warnings.catch_warnings(action="ignore", category=rtsep.RtsepWarning):
            model = rtsep.learn({"noise": noise.soundcheck[: 4 * RATE]}, RATE)
        return Cast(select_sources(None, model), [[noise], piece.stems], in_order=True)
    if mode == "blind":
        return Cast(select_sources(max(len(parts), 2), None), sorted(parts, key=_register), in_order=False)
    if mode == "default" and piece.style == "ensemble":
        return Cast(select_sources(None, None), parts, in_order=False)
    if mode == "default" or rng.random() < (0.8 if piece.style in BAND_STYLES else 0.25):
        # All four are asked for, whoever plays.
        parts = [[stem for stem in piece.stems if _role(stem, lead=mode == "default") == name] for name in BAND]
        if mode == "default":
            return Cast(select_sources(DEFAULT_SOURCES, None), [parts[place] for place in (0, 1, 3, 2)], in_order=True)
        names = list(BAND)
    if len(parts) == 1 or rng.random() < 0.08:
        chosen = names.index("vocals") if "vocals" in names and rng.random() < 0.7 else int(rng.integers(len(parts)))
        rest = [stem for part in parts if part is not parts[chosen] for stem in part]
        names, parts = [names[chosen], "rest"], [parts[chosen], rest]
    # Only beside `other`: among single lines, the detector cannot tell who is absent.
    if "other" in names and len(names) < 5 and rng.random() < _ABSENT:
        playing = {stem.instrument for stem in piece.stems}
        chordal = ("piano", "guitar", "organ") * 2 if piece.style == "ensemble" else ()
        absent = rng.choice([name for name in (*BOWED, *BLOWN, *chordal) if name not in playing])
        names, parts = [*names, str(absent)], [*parts, []]
    return Cast(select_sources(tuple(names), None), parts, in_order=True)


def _role(stem: Stem, *, lead: bool = False) -> str:
    is_tune = lead and stem.instrument not in BAND and INSTRUMENTS[stem.instrument].kind == "melodic"
    return "vocals" if is_tune else stem.instrument if stem.instrument in BAND else "other"


def named_parts(piece: Piece, *, as_a_band: bool) -> tuple[list[str], list[list[Stem]]]:
    """Players of one chordal instrument are one part. Lines are listed from the top, as the tracker expects."""
    if piece.style == "ensemble":
        return [stem.instrument for stem in piece.stems][:8], [[stem] for stem in piece.stems][:8]
    parts: dict[str, list[Stem]] = {}
    for stem in piece.stems:
        parts.setdefault(_role(stem) if as_a_band else stem.instrument, []).append(stem)
    return list(parts), list(parts.values())


def _register(part: Sequence[Stem]) -> float:
    return float(np.mean([stem.centre for stem in part]))


def _learned(names: list[str], parts: list[list[Stem]], rng: Generator) -> tuple[Source, ...]:
    """Some soundchecks are brief, some have names that say nothing, and some are given the wrong kind."""
    length = round(RATE * rng.uniform(1.5, 3.5)) if rng.random() < 0.25 else None
    clips = {f"{place}": sum(stem.soundcheck[:length] for stem in part) for place, part in enumerate(parts)}
    kinds = dict(zip(clips, names, strict=True)) if rng.random() < 0.7 else {}
    for key, name in zip(clips, names, strict=True):
        if name != "drums" and rng.random() < 0.05:
            kinds[key] = str(rng.choice(["melodic", "chordal"]))
    with warnings.catch_warnings(action="ignore", category=rtsep.RtsepWarning):
        learned = tuple(rtsep.learn(clips, RATE, kinds=kinds))
    factory = select_sources(tuple(names), None)
    sources = [
        replace(own, name=named.name if own.name in kinds else own.name)
        for own, named in zip(learned, factory, strict=False)
    ]
    return tuple(factory[place] if rng.random() < 0.04 else source for place, source in enumerate(sources))

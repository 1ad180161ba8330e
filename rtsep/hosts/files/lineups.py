"""Choosing a file's sources by listening to it, when the command names only some instruments, or none."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.config.declarations import changed
from rtsep.engine.config.groups import with_middle_lines
from rtsep.engine.config.preset import Preset
from rtsep.engine.config.settings import Settings
from rtsep.engine.dsp.framing import clip_columns
from rtsep.engine.pitch.summary import detected, sounding, summary_of
from rtsep.engine.samples import checked_rate
from rtsep.engine.sources.counting import has_a_tune, has_chords, is_one_line
from rtsep.engine.sources.factory import plain_name
from rtsep.engine.sources.lineup import NO_DRUMS_BELOW, infer_lineup, unheard
from rtsep.engine.sources.roles import soloist
from rtsep.engine.sources.selection import BAND, select_sources
from rtsep.engine.sources.source import COUNTING_SECONDS, LIVE_COUNTING_SECONDS
from rtsep.engine.stream.engine import Engine
from rtsep.hosts.tracks import excerpts, stretches
from rtsep.io import console
from rtsep.io.audio.reading import AudioReader, to_mono
from rtsep.io.model_file import Model

_FEWEST_STEPS = 100  # about a second: less says nothing of who plays
_STRETCH_SECONDS = 5
_OWN_SHARE, _SUNG_SHARE = 0.7, 0.05  # of one player's power; chosen on the benchmark's stems and composed pieces


class Lineup(NamedTuple):
    preset: Preset
    model: Model | None = None  # the sources that it should use
    absent: Sequence[str] = ()  # those that nobody plays, which are to be switched off


def with_lineup(preset: Preset, names: Sequence[str], reader: AudioReader) -> Lineup:
    """For when `names` are to be separated. `reader` is left unread."""
    if not names or len(columns := _columns(_sample(reader), reader)) < _FEWEST_STEPS:
        return Lineup(preset)
    model = Model(infer_lineup(names, logits := detected(columns)))
    console.note(f"Taking {reader.name} for {', '.join(model.names)}. If that is wrong, give --sources.")
    # The detector can miss speech and rap, so a voice is left to the voice network.
    doubted = unheard(names, logits)
    absent = _never_heard([name for name in doubted if plain_name(name) != "vocals"], reader)
    for name in doubted:
        outcome = "is left empty" if name in absent else "may hold little, or something else"
        console.warn(f"{reader.name} seems to have no {name}, so that source {outcome}.")
    return Lineup(dataclasses.replace(preset, settings=changed(preset.settings, {"sources": None})), model, absent)


def with_players(preset: Preset, reader: AudioReader) -> Lineup:
    """For finding notes, where at most one source is named."""
    settings, mono = preset.settings, _sample(reader)
    if len(columns := _columns(mono, reader)) < _FEWEST_STEPS:
        return Lineup(preset)
    summary = summary_of(logits := detected(columns))
    named = select_sources(settings.sources, None)[0] if settings.sources else None
    player = named or soloist(chordal=has_chords(summary))
    may_be_chords = player.kind == "chordal" and has_chords(summary) and not has_a_tune(logits)
    may_be_a_line = player.kind in ("melodic", "chordal") and is_one_line(summary)
    if may_be_a_line or (may_be_chords and _is_no_band(mono, reader)):
        console.note(f"Taking {reader.name} for one player. If that is wrong, name them all with --sources.")
        return Lineup(preset, Model((player,)), ["rest"])
    return Lineup(with_middle_lines(preset), None, [] if named or summary.drums > NO_DRUMS_BELOW else ["drums"])


def _is_no_band(mono: Floats, reader: AudioReader) -> bool:
    """The detector hears a singer or a bass in any chords, so this goes by how a band's stems would share them."""
    engine = Engine(reader.sample_rate, Settings(sources=BAND, phase="mixture", self_teach=False))
    powers = dict(zip(BAND, np.square(engine.separate(mono[:, None])).sum(axis=(0, 2), dtype=float), strict=True))
    whole = sum(powers.values())
    return bool(powers["other"] > _OWN_SHARE * whole and powers["vocals"] < _SUNG_SHARE * whole)


def _never_heard(names: list[str], reader: AudioReader) -> list[str]:
    """In any stretch of the whole file, so that a brief solo counts. A pipe cannot be heard out."""
    if not (names and reader.file):
        return []
    with reader.reopened() as again:
        for stretch in stretches(again.blocks(), _STRETCH_SECONDS * reader.sample_rate):
            if len(columns := _columns(to_mono(stretch), reader)) and not (names := unheard(names, detected(columns))):
                break
    return names


def _columns(mono: Floats, reader: AudioReader) -> Floats:
    return sounding(clip_columns(mono, checked_rate(reader.sample_rate)))


def _sample(reader: AudioReader) -> Floats:
    """In mono: excerpts from all through a file, since a player may enter late; the start of a pipe."""
    if reader.file is None:
        return to_mono(reader.peek((LIVE_COUNTING_SECONDS if reader.piped else COUNTING_SECONDS) * reader.sample_rate))
    with reader.reopened() as again:
        heard = excerpts(again.blocks(), again.rough_seconds, again.sample_rate)
        return np.concatenate([np.zeros(0, np.float32), *map(to_mono, heard)], dtype=np.float32)

"""Choosing a file's sources by listening to it, when the command names only some instruments, or none."""

import dataclasses
from collections.abc import Iterator, Sequence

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
from rtsep.engine.sources.lineup import NO_DRUMS_BELOW, infer_lineup
from rtsep.engine.sources.roles import soloist
from rtsep.engine.sources.selection import BAND, select_sources
from rtsep.engine.sources.source import COUNTING_SECONDS, LIVE_COUNTING_SECONDS
from rtsep.engine.stream.engine import Engine
from rtsep.hosts.tracks import excerpts
from rtsep.io import console
from rtsep.io.audio.reading import AudioReader, to_mono
from rtsep.io.model_file import Model

_FEWEST_STEPS = 100  # about a second: less says nothing of who plays
_OWN_SHARE, _SUNG_SHARE = 0.7, 0.05  # of one player's power; chosen on the benchmark's stems and composed pieces


def with_lineup(preset: Preset, names: Sequence[str], reader: AudioReader) -> tuple[Preset, Model | None]:
    """The preset, and the sources that it should use if `names` are to be separated. `reader` is left unread."""
    if not names:
        return preset, None
    _, columns = _listened(reader)
    if len(columns) < _FEWEST_STEPS:
        return preset, None
    sources, absent = infer_lineup(names, columns)
    model = Model(sources)
    console.note(f"Taking {reader.name} for {', '.join(model.names)}. If that is wrong, give --sources.")
    for name in absent:
        console.warn(f"{reader.name} seems to have no {name}, so that source may hold little, or something else.")
    return dataclasses.replace(preset, settings=changed(preset.settings, {"sources": None})), model


def with_players(preset: Preset, reader: AudioReader) -> tuple[Preset, Model | None, list[str]]:
    """For finding notes, where at most one source is named: the preset, its sources, and those to switch off."""
    settings, (mono, columns) = preset.settings, _listened(reader)
    if len(columns) < _FEWEST_STEPS:
        return preset, None, []
    summary = summary_of(logits := detected(columns))
    named = select_sources(settings.sources, None)[0] if settings.sources else None
    player = named or soloist(chordal=has_chords(summary))
    may_be_chords = player.kind == "chordal" and has_chords(summary) and not has_a_tune(logits)
    may_be_a_line = player.kind in ("melodic", "chordal") and is_one_line(summary)
    if may_be_a_line or (may_be_chords and _is_no_band(mono, reader)):
        console.note(f"Taking {reader.name} for one player. If that is wrong, name them all with --sources.")
        return preset, Model((player,)), ["rest"]
    return with_middle_lines(preset), None, [] if named or summary.drums > NO_DRUMS_BELOW else ["drums"]


def _is_no_band(mono: Floats, reader: AudioReader) -> bool:
    """The detector hears a singer or a bass in any chords, so this goes by how a band's stems would share them."""
    engine = Engine(reader.sample_rate, Settings(sources=BAND, phase="mixture", self_teach=False))
    powers = dict(zip(BAND, np.square(engine.separate(mono[:, None])).sum(axis=(0, 2), dtype=float), strict=True))
    whole = sum(powers.values())
    return bool(powers["other"] > _OWN_SHARE * whole and powers["vocals"] < _SUNG_SHARE * whole)


def _listened(reader: AudioReader) -> tuple[Floats, Floats]:
    """Some of the audio in mono, and its sounding columns."""
    rate = checked_rate(reader.sample_rate)
    mono = np.concatenate([np.zeros(0, np.float32), *map(to_mono, _heard(reader))], dtype=np.float32)
    mono = np.nan_to_num(mono, nan=0, posinf=0, neginf=0)
    return mono, sounding(clip_columns(mono, rate))


def _heard(reader: AudioReader) -> Iterator[Floats]:
    """Excerpts from all through a file, since a player may enter late; the start of a pipe."""
    if reader.file is None:
        yield reader.peek((LIVE_COUNTING_SECONDS if reader.piped else COUNTING_SECONDS) * reader.sample_rate)
        return
    with reader.reopened() as again:
        yield from excerpts(again.blocks(), again.rough_seconds, again.sample_rate)

"""Choosing a file's sources by listening to it, when the command names only some instruments."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.config.declarations import changed
from rtsep.engine.config.preset import Preset
from rtsep.engine.dsp.framing import clip_columns
from rtsep.engine.pitch.summary import sounding
from rtsep.engine.samples import checked_rate
from rtsep.engine.sources.lineup import infer_lineup
from rtsep.engine.sources.source import COUNTING_SECONDS, LIVE_COUNTING_SECONDS
from rtsep.hosts.tracks import excerpts
from rtsep.io import console
from rtsep.io.audio.reading import AudioReader, to_mono
from rtsep.io.model_file import Model

_FEWEST_STEPS = 100  # about a second: less says nothing of who plays


def with_lineup(preset: Preset, names: Sequence[str], reader: AudioReader) -> tuple[Preset, Model | None]:
    """The preset, and the sources that it should use if `names` are to be separated. `reader` is left unread."""
    if not names:
        return preset, None
    rate = checked_rate(reader.sample_rate)
    mono = np.concatenate([np.zeros(0, np.float32), *map(to_mono, _heard(reader))])
    columns = sounding(clip_columns(np.nan_to_num(mono, nan=0, posinf=0, neginf=0), rate))
    if len(columns) < _FEWEST_STEPS:
        return preset, None
    sources, absent = infer_lineup(names, columns)
    model = Model(sources)
    console.note(f"Taking {reader.name} for {', '.join(model.names)}. If that is wrong, give --sources.")
    for name in absent:
        console.warn(f"{reader.name} seems to have no {name}, so that source may hold little, or something else.")
    return dataclasses.replace(preset, settings=changed(preset.settings, {"sources": None})), model


def _heard(reader: AudioReader) -> Iterator[Floats]:
    """Excerpts from all through a file, since a player may enter late; the start of a pipe."""
    if reader.file is None:
        yield reader.peek((LIVE_COUNTING_SECONDS if reader.piped else COUNTING_SECONDS) * reader.sample_rate)
        return
    with reader.reopened() as again:
        yield from excerpts(again.blocks(), again.rough_seconds, again.sample_rate)

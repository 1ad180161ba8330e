"""Writing notes as a Standard MIDI File, or as a table."""

import csv
import heapq
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import mido
import numpy as np

from rtsep.engine.sources.factory import instrument_named
from rtsep.engine.sources.source import Source
from rtsep.engine.transcription.parts import Part
from rtsep.io.audio.tags import FINGERPRINT
from rtsep.io.spreadsheets import as_text

NOTE_FORMATS = {"mid": "mid", "midi": "mid", "csv": "csv"}  # by a file's ending

_TICKS_A_BEAT = 960
_LONGEST_DELTA = (1 << 28) - 1
_MARKED_WITHIN = 256  # bytes from the start
# General MIDI's programs, from 0. What is not here is a piano, or on the drums' channel the standard kit.
_BY_INSTRUMENT = {
    **{"keys": 4, "organ": 16, "guitar": 25, "bass": 33, "vocals": 53},
    **{"violin": 40, "viola": 41, "cello": 42, "double_bass": 43},
    **{
        "trumpet": 56,
        "trombone": 57,
        "horn": 60,
        "saxophone": 65,
        "oboe": 68,
        "bassoon": 70,
        "clarinet": 71,
        "flute": 73,
    },
}
_BY_FAMILY: dict[tuple[str, ...], int] = {("bass",): _BY_INSTRUMENT["bass"], ("vocal",): _BY_INSTRUMENT["vocals"]}


class Track(NamedTuple):
    name: str
    program: int  # General MIDI's, from 0
    channel: int  # the program's
    notes: Part


def program_of(source: Source) -> int:
    """The program that sounds most like it: by its name, or else by its sound."""
    if source.percussive:
        return 0
    named = instrument_named(source.name)
    return _BY_INSTRUMENT.get(named.name, 0) if named else _BY_FAMILY.get(source.families, 0)


def write_midi(file: BinaryIO, tracks: Sequence[Track], seconds: float, mark: str | None, tempo: float) -> None:
    """Type 1. The first track has only the tempo, in beats a minute, and the `mark` of the input."""
    beat = mido.bpm2tempo(tempo)  # whole microseconds
    ticks_a_second = _TICKS_A_BEAT * 1e6 / beat
    marks = [mido.MetaMessage("text", text=f"{FINGERPRINT}={mark};")] if mark else []
    first = ((0, message) for message in (*marks, mido.MetaMessage("set_tempo", tempo=beat)))
    end, timed = round(seconds * ticks_a_second), (_messages(track, ticks_a_second) for track in tracks)
    parts = [mido.MidiTrack(_with_deltas(messages, end)) for messages in (first, *timed)]
    mido.MidiFile(type=1, ticks_per_beat=_TICKS_A_BEAT, charset="utf-8", tracks=parts).save(file=file)


def mark_of(path: Path) -> str:
    """That of the input from which rtsep made this MIDI file, or nothing."""
    with path.open("rb") as file:
        found = re.match(f"MThd.*?{FINGERPRINT}=([ -:<-~]+);".encode(), file.read(_MARKED_WITHIN), re.DOTALL)
    return found[1].decode() if found else ""


def write_table(file: BinaryIO, tracks: Sequence[Track]) -> None:
    def rows(track: Track) -> Iterator[tuple]:
        for start, end, key, velocity, _ in map(np.void.item, track.notes):
            yield as_text(track.name), f"{start:.3f}", f"{end:.3f}", key, velocity

    text = io.TextIOWrapper(file, "utf-8", newline="")
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["source", "start", "end", "note", "velocity"])
    table.writerows(heapq.merge(*map(rows, tracks), key=lambda row: float(row[1])))
    text.detach()


def _messages(track: Track, ticks_a_second: float) -> Iterator[tuple[int, mido.Message]]:
    yield 0, mido.MetaMessage("track_name", name=track.name)
    yield 0, mido.Message("program_change", channel=track.channel, program=track.program)
    notes = track.notes
    ticks = np.rint(np.concatenate([notes["end"], notes["start"]]) * ticks_a_second).astype(np.int64)
    for index in np.argsort(ticks, kind="stable"):  # at one tick, ends come first
        *_, key, velocity, channel = notes[index % len(notes)].item()
        kind, velocity = ("note_on", velocity) if index >= len(notes) else ("note_off", 0)
        yield int(ticks[index]), mido.Message(kind, channel=channel, note=key, velocity=velocity)


def _with_deltas(messages: Iterator[tuple[int, mido.Message]], end: int) -> Iterator[mido.Message]:
    now = 0
    for tick, message in heapq.merge(messages, [(end, mido.MetaMessage("end_of_track"))], key=lambda each: each[0]):
        while tick - now > _LONGEST_DELTA:
            yield mido.MetaMessage("text", time=_LONGEST_DELTA)
            now += _LONGEST_DELTA
        message.time, now = tick - now, tick
        yield message

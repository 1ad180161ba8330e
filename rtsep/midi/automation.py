"""A MIDI file as automation: its messages move the mixer's controls, each at its own sample."""

import dataclasses
import io
import warnings
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import mido

from rtsep.arrays import Floats
from rtsep.config.midi_map import MidiMap
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.midi.surface import Surface
from rtsep.mixer.controls import Controls

MAX_BYTES = 16 << 20

_DEFAULT_TEMPO = 500_000  # microseconds a beat


class Automation:
    """One pass through a MIDI file, which starts `delay` frames into the audio. What it sets at once holds from 0."""

    def __init__(self, path: Path, midi_map: MidiMap, controls: Controls, sample_rate: float, delay: int = 0) -> None:
        # Soft takeover is for hands: in a file it would swallow the first move.
        self._surface = Surface(dataclasses.replace(midi_map, takeover=False), controls)
        timed = [(round(at * sample_rate) + delay if at else 0, message) for at, message in _timed_messages(path)]
        self._messages = deque((frame, message) for frame, message in timed if self._surface.is_mapped(message))
        self._frame = 0
        if not self._messages:
            advice = f"Nothing in {path} is in the MIDI map. By default, controllers 20 to 27 set the sources' gains."
            warnings.warn(advice, RtsepWarning, stacklevel=2)

    def pieces(self, block: Floats) -> Iterator[Floats]:
        """Cut the next block at each message. While a piece is out, the controls stand as they should for it."""
        start, end = self._frame, self._frame + len(block)
        while self._frame < end:
            while self._messages and self._messages[0][0] <= self._frame:
                self._surface.receive(self._messages.popleft()[1])
            first, self._frame = self._frame, min(self._messages[0][0], end) if self._messages else end
            yield block[first - start : self._frame - start]


def _timed_messages(path: Path) -> Iterator[tuple[float, list[int]]]:
    """Every channel message with its time in seconds. mido's own timing is wrong for files in SMPTE time."""
    file = _read(path)
    division, tempo, seconds = file.ticks_per_beat, _DEFAULT_TEMPO, 0.0
    frames_a_second, ticks_a_frame = -(division >> 8), division & 0xFF
    for message in mido.merge_tracks(file.tracks, skip_checks=True):
        if division > 0:
            seconds += message.time * tempo / 1e6 / division
        else:
            seconds += message.time / (30_000 / 1001 if frames_a_second == 29 else frames_a_second) / ticks_a_frame
        if message.type == "set_tempo":
            tempo = message.tempo
        elif not message.is_meta:
            yield seconds, message.bytes()


def _read(path: Path) -> mido.MidiFile:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise RtsepError(f"Cannot read {path}: {error.strerror}. Give a MIDI file.") from None
    if len(data) > MAX_BYTES:
        raise RtsepError(f"{path} is over {MAX_BYTES >> 20} MiB, too large for automation. Give a MIDI file.")
    damaged = RtsepError(f"{path} is not a Standard MIDI File, or is damaged. Export it again as .mid.")
    try:
        file = mido.MidiFile(file=io.BytesIO(data), clip=True)
    except Exception:  # mido raises half a dozen kinds, some of them its own
        raise damaged from None
    if file.ticks_per_beat <= 0 and not file.ticks_per_beat & 0xFF:
        raise damaged
    if file.type == 2:
        raise RtsepError(f"{path} is a type 2 MIDI file, whose tracks share no timeline. Export it as type 0 or 1.")
    return file

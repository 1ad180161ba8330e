"""A MIDI file as automation: its messages move the mixer's controls, each at its own sample."""

import dataclasses
import warnings
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from rtsep.arrays import Floats
from rtsep.engine.config.midi_map import MidiMap
from rtsep.engine.mixer.controls import Controls
from rtsep.errors import RtsepWarning
from rtsep.io.midi.midi_file import timed_messages
from rtsep.io.midi.surface import Surface


class Automation:
    """One pass through a MIDI file, which starts `delay` frames into the audio. What it sets at once holds from 0."""

    def __init__(self, path: Path, midi_map: MidiMap, controls: Controls, sample_rate: float, delay: int = 0) -> None:
        # Soft takeover is for hands: in a file it would swallow the first move.
        self._surface = Surface(dataclasses.replace(midi_map, takeover=False), controls)
        timed = [(round(at * sample_rate) + delay if at else 0, message) for at, message in timed_messages(path)]
        self._messages = deque((frame, message) for frame, message in timed if self._surface.is_mapped(message))
        self.frame = 0
        if not self._messages:
            advice = f"Nothing in {path} is in the MIDI map. By default, controllers 20 to 27 set the sources' gains."
            warnings.warn(advice, RtsepWarning, stacklevel=2)
        self._catch_up()  # a first pass must know what is frozen, and who plays

    def pieces(self, block: Floats) -> Iterator[Floats]:
        """Cut the next block at each message. While a piece is out, the controls stand as they should for it."""
        start, end = self.frame, self.frame + len(block)
        while self.frame < end:
            self._catch_up()
            first, self.frame = self.frame, min(self._messages[0][0], end) if self._messages else end
            yield block[first - start : self.frame - start]

    def _catch_up(self) -> None:
        while self._messages and self._messages[0][0] <= self.frame:
            self._surface.receive(self._messages.popleft()[1])

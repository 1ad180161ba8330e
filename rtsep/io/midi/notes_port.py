"""`--notes-out`: a thread that takes the processor's notes to a MIDI port."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from rtsep.io.midi.held_notes import NOTE_OFF, NOTE_ON
from rtsep.io.midi.midi_learn import Learner
from rtsep.io.midi.ports import Connection

if TYPE_CHECKING:  # ports open before Numba is imported
    from rtsep.engine.processor.listeners import Event, Reader

_POLL_SECONDS = 0.002
_WORD_SECONDS = 0.05  # of audio, between words to the driver that it is running
_CONTROL_CHANGE, _ALL_NOTES_OFF = 0xB0, 123


class NotesOutput(Connection):
    _role, _preposition = "notes", "to"
    reader: "Reader"  # to be given before the start

    def start(self, learner: Learner, notify: Callable[[str], object]) -> None:
        super().start(learner, notify)
        threading.Thread(target=self._send, name="rtsep notes", daemon=True).start()

    def _send(self) -> None:
        """Ends that were sent to a lost port never arrived, so on its return each channel that was used is cleared."""
        channels: set[int] = set()
        told_at, losses = self.reader.now, 0
        while not self._closing.wait(_POLL_SECONDS):
            driver = self._driver  # first: a new driver must get no messages before its port
            events, now, messages = self.reader.read(), self.reader.now, []
            if not self.connected:
                continue
            if losses != self.losses:
                messages, losses = [[_CONTROL_CHANGE | each, _ALL_NOTES_OFF, 0] for each in channels], self.losses
            messages += map(_message, events)
            channels.update(event.channel for event in events)
            if messages or abs(now - told_at) > _WORD_SECONDS:
                driver.send(messages=messages)
                told_at = now


def _message(event: "Event") -> list[int]:
    return [(NOTE_ON if event.velocity else NOTE_OFF) | event.channel, event.pitch, event.velocity]

"""The notes that a port has started and not yet ended. The driver's process keeps them, so that it can end them when
the main process has stalled or died."""

from collections.abc import Iterable

NOTE_OFF, NOTE_ON = 0x80, 0x90
STALL_SECONDS = 0.4  # without word that the audio is running


class HeldNotes:
    def __init__(self) -> None:
        self._held: dict[tuple[int, int], None] = {}  # by channel and key, in order
        self._last_word = 0.0

    def passed(self, messages: Iterable[list[int]], now: float) -> list[list[int]]:
        """Of these, the ones to send: all but the ends of notes that have been ended already."""
        self._last_word, kept = now, []
        for message in messages:
            kind, note = message[0] & 0xF0, (message[0] & 0x0F, message[1])
            if kind == NOTE_ON:
                self._held[note] = None
            if kind != NOTE_OFF or note in self._held:
                kept.append(message)
            if kind == NOTE_OFF:
                self._held.pop(note, None)
        return kept

    def overdue(self, now: float) -> list[list[int]]:
        """The ends of them all, after a stall."""
        if now - self._last_word < STALL_SECONDS:
            return []
        held, self._held = self._held, {}
        return [[NOTE_OFF | channel, key, 0] for channel, key in held]

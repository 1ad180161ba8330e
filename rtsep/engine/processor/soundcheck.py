"""What the teacher is doing, in the words that every face of the mixer uses. Any thread may read it."""

from typing import NamedTuple

import numpy as np

from rtsep.engine.pitch.names import note_name
from rtsep.engine.stream.engine import Engine
from rtsep.engine.teaching import reports
from rtsep.engine.teaching.state import Teacher

_COVERED_SECONDS = 0.1  # of a note
_FAULTS = {
    "silent": "The take of {name} was silent, so nothing has changed. Check the input, and play again.",
    "noisy": "The take of {name} was mostly noise or hum, so nothing has changed. Check the input, and play louder.",
    "short": "The take of {name} was too short, so nothing has changed. Give some 10 s of playing.",
    "clipped": "Learned {name}, but the take is clipped, so its distortion is learned too. Play again at a lower gain.",
}
_MESSAGES = {
    "idle": "",
    "listening": "Listening to {name} alone: {seconds:.0f} s of playing{notes}.",
    "studying": "Learning {name}.",
    "learned": "Learned {name} from {seconds:.1f} s of playing{notes}.",
    "undone": "The last take of {name} is undone. Undo again to bring it back.",
    "redone": "The last take of {name} is back.",
    "dismissed": "The refused take of {name} is dismissed, and nothing has changed.",
} | _FAULTS


class Report(NamedTuple):
    state: str  # one of `reports.STATES`
    seconds: float  # of playing in the latest take
    notes: tuple[int, ...]  # the MIDI notes that it has covered
    can_undo: bool
    outcomes: int  # how many takes have ended or been undone
    is_fault: bool
    message: str


class Soundcheck:
    def __init__(self, teacher: Teacher, engine: Engine) -> None:
        self._teacher, self._engine = teacher, engine

    @property
    def input_peak(self) -> float:
        return float(self._teacher.now.input_peak)

    @property
    def revision(self) -> int:
        """It grows whenever what the strips know has changed."""
        return int(self._engine.library.revision[0])

    def self_taught(self) -> list[bool]:
        """For each strip, whether it plays what it has learned from its own stem."""
        strips = self._engine.stream.strips
        return (strips.playing != strips.chosen).tolist()

    def outcomes(self) -> list[int]:
        """Those of every strip's report, for a caller that looks often."""
        return np.asarray(self._teacher.reports)["outcomes"].tolist()

    def news(self, seen: list[int]) -> list[Report]:
        """The reports of the strips whose `outcomes` are no longer those `seen`, which are brought up to date."""
        before, seen[:] = seen.copy(), self.outcomes()
        return [self.report(strip) for strip, count in enumerate(seen) if count != before[strip]]

    def report(self, strip: int) -> Report:
        row = self._teacher.reports[strip]
        state, seconds = reports.STATES[row.state], float(row.seconds)
        notes = tuple(np.flatnonzero(self._teacher.heard_notes[strip] > _COVERED_SECONDS).tolist())
        ends = (row.low_note, row.high_note) if state == "learned" else (*notes[:1], *notes[-1:])
        covered = ", covering " + " to ".join(dict.fromkeys(map(note_name, ends))) if any(ends) else ""
        return Report(
            state=state,
            seconds=seconds,
            notes=notes,
            can_undo=state == "studying" or bool(self._engine.library.strip_sources[strip].can_undo),
            outcomes=int(row.outcomes),
            is_fault=state in _FAULTS,
            message=_MESSAGES[state].format(name=self._engine.names[strip], seconds=seconds, notes=covered),
        )

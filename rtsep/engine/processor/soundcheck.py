"""What the teacher is doing, in the words that every face of the mixer uses. Any thread may read it."""

from typing import NamedTuple

import numpy as np

from rtsep.engine.pitch.names import note_name
from rtsep.engine.sources.library import ITS_OWN
from rtsep.engine.sources.profile import NONE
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
_TAUGHT = "{name} was taught earlier{notes}."


class Report(NamedTuple):
    state: str  # one of `reports.STATES`
    seconds: float  # of playing in the latest take, unless that was refused or undone
    notes: tuple[int, ...]  # the MIDI notes that a take has covered so far, or else those that the strip has learned
    is_taught: bool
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
        changed = (self.report(strip) for strip, count in enumerate(seen) if count != before[strip])
        return [report for report in changed if report.message]

    def report(self, strip: int) -> Report:
        row, lesson = self._teacher.reports[strip], self._lesson_notes(strip)
        state, notes = reports.STATES[row.state], lesson or ()
        if state in ("listening", "studying"):
            notes = tuple(np.flatnonzero(self._teacher.heard_notes[strip] > _COVERED_SECONDS).tolist())
        elif state in ("learned", "clipped") and lesson is None:  # it has been given an instrument since
            state = "idle"
        elif state in ("learned", "clipped"):  # without the templates that the take hardly used
            notes = tuple(note for note in notes if round(row.low_note) <= note <= round(row.high_note))
        seconds = float(row.seconds) * (state in ("listening", "studying", "learned", "clipped"))
        covered = ", covering " + " to ".join(dict.fromkeys(map(note_name, (notes[0], notes[-1])))) if notes else ""
        message = _MESSAGES[state] or ("" if lesson is None else _TAUGHT)
        return Report(
            state=state,
            seconds=seconds,
            notes=notes,
            is_taught=lesson is not None,
            can_undo=state == "studying" or bool(self._engine.library.strip_sources[strip].can_undo),
            outcomes=int(row.outcomes),
            is_fault=state in _FAULTS,
            message=message.format(name=self._engine.names[strip], seconds=seconds, notes=covered),
        )

    def _lesson_notes(self, strip: int) -> tuple[int, ...] | None:
        """None unless the strip plays what was learned from its player, in this run or an earlier one."""
        library = self._engine.library
        source = library.strip_sources[strip]
        row = library.start_rows[strip, 0] if source.lesson == NONE else source.lesson
        if source.chosen != ITS_OWN or row == NONE or not (profile := library.profiles[row])["learned"]:
            return None
        notes = library.notes[profile["pool"]][profile["first"] :][: profile["count"]]
        return tuple(sorted({round(note) for note in notes.tolist() if note}))

"""What the teacher tells of each strip."""

from rtsep.engine.jit.record import Record

# A plugin's status lists these. A clipped take is learned all the same, and a damaged lesson is a session's.
SHOWN_STATES = ("idle", "listening", "studying", "learned", "silent", "noisy", "short", "undone", "clipped", "damaged")
STATES = (*SHOWN_STATES, "redone", "dismissed")
IDLE, LISTENING, STUDYING, LEARNED, SILENT, NOISY, SHORT, UNDONE, CLIPPED, DAMAGED, REDONE, DISMISSED = range(
    len(STATES)
)


class TakeReport(Record):
    state: int
    seconds: float  # of playing in the latest take
    low_note: float  # of that take; both are 0 for percussion
    high_note: float
    outcomes: int  # how many takes have ended, and undos

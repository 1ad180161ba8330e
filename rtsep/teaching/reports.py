"""What the teacher tells of each strip: the columns of `Teacher.reports`."""

STATES = ("idle", "listening", "studying", "learned", "silent", "noisy", "short", "undone")
IDLE, LISTENING, STUDYING, LEARNED, SILENT, NOISY, SHORT, UNDONE = range(len(STATES))

# SECONDS are those of playing in the latest take, which went from LOW_NOTE to HIGH_NOTE; both are 0 for percussion.
# OUTCOMES counts the takes that have ended, and the undos.
STATE, SECONDS, LOW_NOTE, HIGH_NOTE, OUTCOMES = COLUMNS = range(5)

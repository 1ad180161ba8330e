"""What the teacher tells of each strip: the columns of `Teacher.reports`."""

# A plugin's status lists these. A clipped take is learned all the same, and a damaged lesson is a session's.
SHOWN_STATES = ("idle", "listening", "studying", "learned", "silent", "noisy", "short", "undone", "clipped", "damaged")
STATES = (*SHOWN_STATES, "redone", "dismissed")
IDLE, LISTENING, STUDYING, LEARNED, SILENT, NOISY, SHORT, UNDONE, CLIPPED, DAMAGED, REDONE, DISMISSED = range(
    len(STATES)
)

# SECONDS are those of playing in the latest take, which went from LOW_NOTE to HIGH_NOTE; both are 0 for percussion.
# OUTCOMES counts the takes that have ended, and the undos.
STATE, SECONDS, LOW_NOTE, HIGH_NOTE, OUTCOMES = COLUMNS = range(5)

"""Notes as musicians name them."""

_STEPS = ("C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B")


def note_name(note: float) -> str:
    """The nearest note's name in scientific pitch notation, where MIDI note 60 is C4. Note 0 stands for no pitch."""
    octave, step = divmod(round(note), 12)
    return f"{_STEPS[step]}{octave - 1}" if note > 0 else "none"

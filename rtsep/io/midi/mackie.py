"""What the Mackie Control protocol shows beyond faders and lamps: the rings round its encoders, and its display."""

import math
import unicodedata

from rtsep.engine.config.control_table import CONTROLS, Curve
from rtsep.engine.mixer.controls import Control, Controls
from rtsep.io.midi.messages import TOP

FIRST_TOUCH_NOTE = 104  # that of fader 1; the others and the master follow

_RING_LAMPS = 11
_RING_DOT, _RING_BAR = 0x00, 0x20  # its single-dot and wrap modes
_STRIPS, _CELL = 8, 7  # the display has two rows, of seven characters for each strip
_WRITE_DISPLAY, _END = [0xF0, 0x00, 0x00, 0x66, 0x14, 0x12], 0xF7


def ring_value(control: str, position: float) -> int:
    has_sides = CONTROLS[control].curve is Curve.LINEAR and CONTROLS[control].bounds[0] < 0
    return (_RING_DOT if has_sides else _RING_BAR) | 1 + round(position / TOP * (_RING_LAMPS - 1))


def display_cells(controls: Controls) -> list[list[int]]:
    """A message for each cell of the display: the sources' names, and their gains under them."""
    names = [*map(_shortened, controls.sources), *[""] * _STRIPS][:_STRIPS]
    gains = [controls[Control("gain", index)] for index in range(len(controls.sources))]
    figures = [*("off" if gain == -math.inf else f"{gain:+.1f}" for gain in gains), *[""] * _STRIPS][:_STRIPS]
    texts = (text[: _CELL - 1].ljust(_CELL).encode() for text in names + figures)
    return [[*_WRITE_DISPLAY, place * _CELL, *text, _END] for place, text in enumerate(texts)]


def _shortened(name: str) -> str:
    """In ASCII, and with the number that tells violin from violin_2."""
    letters = (letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    plain = "".join(letter if " " <= letter <= "~" else "?" for letter in letters)
    return plain[: _CELL - 2] + plain[-1] if len(plain) >= _CELL and plain[-1].isdigit() else plain

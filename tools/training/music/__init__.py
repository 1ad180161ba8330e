"""Endless pieces of music with known stems and notes, put together from recordings and soundfonts."""

RATE = 32000
CONTROL = 160  # samples from one value of a pitch or gain curve to the next
CONTROL_RATE = RATE // CONTROL

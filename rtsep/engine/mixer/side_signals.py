"""What a mixer takes: an array of (frames, sources + 1, signals).

A source's signals are its stem in each channel. Where the stream can upmix, the three below follow them. The row
after the last source is the input itself, delayed to match the stems.
"""

DIRECT, DIFFUSE, SCENE = range(3)  # after the channels: two side signals, from `stream.sides`, and the scene's number
SIDE_SIGNALS = 3

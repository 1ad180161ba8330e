"""What a mixer takes: an array of (frames, sources + 1, signals).

A source's signals are its stem in each channel. Where the stream can upmix, two side signals from `stream.sides`
follow for each pair of loudspeakers, and last the scene's number. The row after the last source is the input itself,
delayed to match the stems.
"""

DIRECT, DIFFUSE, REAR_LEFT, REAR_RIGHT = range(4)  # after the channels
SCENE = -1
GAP = -1  # in place of a scene, between two pieces

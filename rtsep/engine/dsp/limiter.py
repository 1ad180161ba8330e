"""A peak limiter with no delay: all channels go down together, at once, and come back slowly."""

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.jit.compiler import inlined, kernel

f32 = np.float32

RELEASE_SECONDS = 0.2


@inlined
def limit_frame(frame: Floats, reduction: np.float32, sample_rate: int) -> tuple[np.float32, bool]:
    """In place. Returns 1 minus the gain, for the next call, and whether the frame was over full scale."""
    peak = f32(0)
    for channel in range(len(frame)):
        if not np.isfinite(frame[channel]):
            frame[channel] = 0
        peak = max(peak, abs(frame[channel]))
    reduction = max(reduction - f32(1 / (RELEASE_SECONDS * sample_rate)), f32(0))
    if peak > 1:
        reduction = max(reduction, f32(1) - f32(1) / peak)
    for channel in range(len(frame)):
        frame[channel] = min(max(frame[channel] * (f32(1) - reduction), f32(-1)), f32(1))
    return reduction, bool(peak > 1)


@kernel
def limit(block: Floats, reduction: Floats, sample_rate: int) -> None:
    """(frames, channels), in place. `reduction`, (1,), is the state."""
    for frame in block:
        reduction[0] = limit_frame(frame, reduction[0], sample_rate)[0]

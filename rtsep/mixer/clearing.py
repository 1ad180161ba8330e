"""Emptying the mixer's delay line, for when its input jumps. The gains and the automatic seats stay."""

from rtsep.jit.compiler import kernel
from rtsep.mixer.mixing import MixerState


@kernel
def clear_mixer(state: MixerState) -> None:
    """No sample from before this call is heard after it."""
    history = state.history.flat
    for n in range(state.history.size):
        history[n] = 0

"""The mixer, for Python callers: setting up its state, and mixing blocks of stems."""

from collections.abc import Sequence

import numpy as np

from rtsep.arrays import Floats
from rtsep.mixer.controls import OUTPUT, Controls
from rtsep.mixer.mixing import MixerState, Ramps, mix
from rtsep.mixer.placement import make_placement

RAMP_SECONDS = 0.02
UPDATE_SECONDS = 0.02  # of the automatic pans; also the length of the history, so no less than the delay below
SPREAD_SECONDS = 0.013

_CENTRED_NAMES = ("bass", "drums", "double_bass", "kick", "noise", "residual")


class Mixer:
    """Mixes mono stems from any run. The samples do not depend on how the stems are cut into blocks."""

    def __init__(self, controls: Controls, sample_rate: float, centred: Sequence[bool] | None = None) -> None:
        """`centred` says which sources the automatic pans leave alone; by default their names do."""
        self._controls, self._sample_rate = controls, sample_rate
        self._centred = [name.lower() in _CENTRED_NAMES for name in controls.sources] if centred is None else centred
        self.reset()

    def process(self, stems: Floats) -> Floats:
        """(frames, sources) -> (frames, outputs)."""
        return _mixed(self.state, stems)

    def reset(self) -> None:
        controls = self._controls
        sides = (controls.sides[0] - 1, controls.sides[1] - 1) if controls.stereo else (-1, -1)
        self.state = _make_state(controls, self._sample_rate, self._centred, controls.outputs, *sides)


class Faders:
    """The mixer's gains, mutes, solos, master and bypass, for stems that stay apart and keep their channels."""

    def __init__(self, controls: Controls, sample_rate: float, channels: int) -> None:
        sources = len(controls.sources)
        self._controls, self._strips = controls, controls.strips.copy()
        self._states = [
            _make_state(controls, sample_rate, [True] * sources, sources, -1, -1)._replace(strips=self._strips)
            for _ in range(channels)
        ]

    def process(self, stems: Floats) -> Floats:
        """(frames, sources, channels) -> the same shape."""
        self._strips[:] = self._controls.strips
        self._strips[:, OUTPUT] = np.arange(len(self._strips)) + 1
        return np.stack([_mixed(state, stems[:, :, channel]) for channel, state in enumerate(self._states)], axis=2)


def is_centred(name: str, percussive: bool, high_note: float) -> bool:
    """Whether a source belongs in the middle of the image: drums, noise, and whatever stays below middle C."""
    return percussive or high_note < 60 or name.lower() in _CENTRED_NAMES


def _make_state(
    controls: Controls, sample_rate: float, centred: Sequence[bool], outputs: int, left: int, right: int
) -> MixerState:
    sources = len(controls.sources)
    ramp, update, delay = (max(round(s * sample_rate), 1) for s in (RAMP_SECONDS, UPDATE_SECONDS, SPREAD_SECONDS))
    wanted, target, step = np.zeros((3, 2 * sources, outputs), np.float32)
    return MixerState(
        main=controls.main,
        strips=controls.strips,
        automatic_pans=controls.automatic_pans,
        left=left,
        right=right,
        ramps=Ramps(wanted, target, step, np.zeros(wanted.shape, np.int64), ramp),
        placement=make_placement(centred, update / sample_rate),
        pans=np.zeros(sources),
        history=np.zeros((sources, delay + update), np.float32),
        signals=np.zeros((sources + 1, update), np.float32),
        delay=delay,
        clock=np.zeros(1, np.int64),
        dry_gains=np.zeros(outputs, np.float32),
    )


def _mixed(state: MixerState, stems: Floats) -> Floats:
    if stems.ndim != 2 or stems.shape[1] != len(state.pans):
        raise ValueError(f"stems of shape {stems.shape} for a mixer of {len(state.pans)} sources")
    output = np.empty((len(stems), len(state.dry_gains)), np.float32)
    mix(state, np.require(stems, np.float32, ["C", "W"]), output)
    return output

"""The mixer, for Python callers: setting up its state, and mixing blocks of stems."""

import numpy as np

from rtsep.arrays import Floats
from rtsep.mixer.controls import OUTPUT, Controls
from rtsep.mixer.mixing import MixerState, Ramps, mix
from rtsep.mixer.placement import make_placement
from rtsep.mixer.staging import Staging, stage_names

RAMP_SECONDS = 0.02
UPDATE_SECONDS = 0.02  # of the automatic seats; also the length of the history, so no less than the delay below
COPY_SECONDS = 0.013  # the delayed copy's (Lauridsen's complementary combs)


class Mixer:
    """Mixes mono stems from any run. The samples do not depend on how the stems are cut into blocks."""

    def __init__(self, controls: Controls, sample_rate: float, staging: Staging | None = None) -> None:
        """With no `staging`, the sources' names say where they belong."""
        self._controls, self._sample_rate = controls, sample_rate
        self._staging = staging or stage_names(controls.sources)
        self.reset()

    def process(self, signals: Floats) -> Floats:
        """Stems of (frames, sources), or a stream's (frames, sources, signals) -> (frames, outputs)."""
        return _mixed(self.state, signals)

    def reset(self) -> None:
        controls = self._controls
        sides = (controls.sides[0] - 1, controls.sides[1] - 1) if controls.stereo else (-1, -1)
        self.state = _make_state(controls, self._sample_rate, self._staging, controls.outputs, *sides)


class Faders:
    """The mixer's gains, mutes, solos, master and bypass, for stems that stay apart and keep their channels."""

    def __init__(self, controls: Controls, sample_rate: float, channels: int) -> None:
        sources, staging = len(controls.sources), stage_names(controls.sources)
        self._controls, self._strips = controls, controls.strips.copy()
        self._states = [
            _make_state(controls, sample_rate, staging, sources, -1, -1)._replace(strips=self._strips)
            for _ in range(channels)
        ]

    def process(self, stems: Floats) -> Floats:
        """(frames, sources, channels) -> the same shape."""
        self._strips[:] = self._controls.strips
        self._strips[:, OUTPUT] = np.arange(len(self._strips)) + 1
        return np.stack([_mixed(state, stems[:, :, channel]) for channel, state in enumerate(self._states)], axis=2)


def _make_state(
    controls: Controls, sample_rate: float, staging: Staging, outputs: int, left: int, right: int
) -> MixerState:
    sources = len(controls.sources)
    ramp, update, delay = (max(round(s * sample_rate), 1) for s in (RAMP_SECONDS, UPDATE_SECONDS, COPY_SECONDS))
    wanted, target, step = np.zeros((3, 4 * sources, outputs), np.float32)
    return MixerState(
        main=controls.main,
        strips=controls.strips,
        automatic=controls.automatic,
        left=left,
        right=right,
        delayed_copy=controls.delayed_copy,
        ramps=Ramps(wanted=wanted, target=target, step=step, remaining=np.zeros(wanted.shape, np.int64), frames=ramp),
        placement=make_placement(staging, update / sample_rate),
        pans=np.zeros(sources),
        history=np.full((3, sources, delay + update), 0, np.float32),
        mid=np.zeros(update, np.float32),
        delay=delay,
        clock=np.zeros(1, np.int64),
        dry_gains=np.zeros(outputs, np.float32),
    )


def _mixed(state: MixerState, signals: Floats) -> Floats:
    if signals.ndim < 2 or signals.shape[1] != len(state.pans):
        raise ValueError(f"stems of shape {signals.shape} for a mixer of {len(state.pans)} sources")
    output = np.empty((len(signals), len(state.dry_gains)), np.float32)
    mix(state, np.require(np.atleast_3d(signals), np.float32, ["C", "W"]), output)
    return output

"""The mixer, for Python callers: setting up its state, and mixing blocks of stems."""

import math
from typing import NamedTuple

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.config.control_table import LAYOUTS
from rtsep.engine.dsp.low_pass import make_low_pass
from rtsep.engine.jit.roster import Roster, full_roster
from rtsep.engine.mixer.controls import Controls
from rtsep.engine.mixer.mixing import MixerState, mix
from rtsep.engine.mixer.placement import make_placement
from rtsep.engine.mixer.ramps import make_ramps
from rtsep.engine.mixer.sends import CHANNELS, MONO_SOURCES, SOURCES, STEREO, Sends
from rtsep.engine.mixer.staging import Staging, stage_names
from rtsep.engine.sources.profile import NONE

RAMP_SECONDS = 0.02
UPDATE_SECONDS = 0.02  # of the automatic seats; also the length of the history, so no less than the delay below
COPY_SECONDS = 0.013  # the delayed copy's (Lauridsen's complementary combs)
METER_FALL = 20.0  # dB a second
LFE_HZ = 120.0

_ROUTES = dict.fromkeys(LAYOUTS, STEREO) | {"sources": SOURCES, "mono-sources": MONO_SOURCES}


class Output(NamedTuple):
    mix: Floats  # (frames, outputs)
    stems: Floats  # (frames, sources, channels), after their faders


class Mixer:
    """Mixes stems from any run. The samples do not depend on how the stems are cut into blocks."""

    def __init__(
        self,
        controls: Controls,
        sample_rate: float,
        staging: Staging | None = None,
        *,
        roster: Roster | None = None,
        remix: bool = False,
    ) -> None:
        """With no `staging`, the sources' names say where they belong. A `remix` has the input's own channels.

        Sources that are not in the `roster` are taken to be silent.
        """
        self._roster = full_roster(len(controls.sources)) if roster is None else roster
        self.controls, self._sample_rate, self._remix = controls, sample_rate, remix
        self._staging = staging or stage_names(controls.sources)
        self.outputs = controls.inputs if remix else controls.outputs
        self.reset()

    def reset(self) -> None:
        controls, rate = self.controls, self._sample_rate
        sources, channels = len(controls.sources), controls.inputs
        ramp, update, delay = (max(round(s * rate), 1) for s in (RAMP_SECONDS, UPDATE_SECONDS, COPY_SECONDS))
        route, speakers = (CHANNELS, {}) if self._remix else (_ROUTES[controls.route], controls.speakers)
        signals = channels + 2 * max(controls.speaker_pairs, 1) + 1
        to_mix, to_stems = make_ramps(signals, sources + 1, self.outputs), make_ramps(2, sources)
        sends = Sends(
            roster=self._roster,
            route=route,
            speakers=np.array([speakers[name] - 1 if name in speakers else NONE for name in LAYOUTS["5.1"]]),
            delayed_copy=controls.delayed_copy,
            main=controls.main,
            strips=controls.strips,
            automatic=controls.automatic,
            pans=np.zeros(sources),
            upmix=np.full(1, float(route == STEREO and channels == 1)),
            levels=np.zeros(sources + 1),
            to_mix=to_mix.wanted,
            to_stems=to_stems.wanted,
            dry_gains=np.zeros((channels, self.outputs), np.float32),
        )
        self.state = MixerState(
            sends=sends,
            to_mix=to_mix,
            to_stems=to_stems,
            ramp=ramp,
            placement=make_placement(self._staging, channels, update / rate),
            lfe_filter=make_low_pass(LFE_HZ, rate),
            history=np.full((signals - 1, sources + 1, delay + update), 0, np.float32),
            mid=np.zeros(update, np.float32),
            delay=delay,
            clock=np.zeros(1, np.int64),
            peaks=np.zeros(sources + 1, np.float32),
            meter_fall=-math.log(10) / 20 * METER_FALL / rate,
        )

    def make_output(self, frames: int, *, stems: bool) -> Output:
        shape = (frames, len(self.controls.sources) * stems, self.controls.inputs)
        return Output(np.empty((frames, self.outputs), np.float32), np.empty(shape, np.float32))

    def process(self, signals: Floats, *, stems: bool = False) -> Output:
        """`signals` are those of `mixer.signals`."""
        if signals.ndim != 3 or signals.shape[1] != len(self.state.peaks) or signals.shape[2] < self.controls.inputs:
            raise ValueError(f"signals of shape {signals.shape} for a mixer of {len(self.controls.sources)} sources")
        output = self.make_output(len(signals), stems=stems)
        mix(self.state, np.require(signals, np.float32, ["C", "W"]), *output)
        return output


def with_input(stems: Floats, samples: Floats | None = None) -> Floats:
    """A mixer's signals, from stems of (frames, sources[, channels]) and their input, which by default is their sum."""
    stems = np.atleast_3d(stems)
    return np.concatenate([stems, (stems.sum(axis=1) if samples is None else samples)[:, None]], axis=1)

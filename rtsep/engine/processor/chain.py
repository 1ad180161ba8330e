"""An engine, a mixer and their controls, around the one kernel that runs them. `rtsep.Processor` is its public face."""

from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.config.control_table import FIRST_INSTRUMENT
from rtsep.engine.config.preset import Preset
from rtsep.engine.mixer.controls import INSTRUMENT, LEARN, UNDO, Controls
from rtsep.engine.mixer.mixer import Mixer, Output
from rtsep.engine.processor.kernel import ProcessorState, make_state, process
from rtsep.engine.processor.listeners import Notes
from rtsep.engine.processor.soundcheck import Soundcheck
from rtsep.engine.sources.library import select
from rtsep.engine.sources.profile import NONE
from rtsep.engine.sources.source import Source
from rtsep.engine.stream.engine import Engine
from rtsep.engine.teaching.state import make_teacher, restart_take
from rtsep.engine.teaching.teacher import finish_fit
from rtsep.errors import RtsepError


class Chain:
    state: ProcessorState

    def __init__(self, engine: Engine, controls: Controls, *, remix: bool = False) -> None:
        """A `remix` has the input's own channels, however many, in place of the controls' route."""
        self.engine, self.controls, self._remix = engine, controls, remix
        self.notes, self._teacher = Notes(), make_teacher(len(engine.names))
        self.soundcheck = Soundcheck(self._teacher, engine)
        for strip, instrument in enumerate(controls.strips[:, INSTRUMENT]):
            select(engine.library, strip, int(instrument) - FIRST_INSTRUMENT, False)
        engine.fill_strips()
        self.reset_mixer()

    @classmethod
    def from_preset(
        cls,
        sample_rate: int,
        preset: Preset,
        model: Iterable[Source] | None,
        *,
        inputs: int = 1,
        route: str | None = None,
        outputs: Sequence[int | str] | None = None,
    ) -> "Chain":
        """The host reads the preset's `model`. `route` and `outputs` override the preset's."""
        if not isinstance(inputs, Integral) or isinstance(inputs, bool) or inputs not in (1, 2):
            raise RtsepError(f"inputs cannot be {inputs!r}: give 1 or 2. `Separator` takes more channels.")
        pairs = preset.mixer.routed(route, None, ()).speaker_pairs
        engine = Engine(sample_rate, preset.settings, model, inputs, sides=pairs if 2 * pairs > inputs else 0)
        setup = preset.mixer.routed(route, outputs, engine.names, inputs)
        return cls(engine, Controls(setup, engine.names, frozen=engine.frozen, inputs=inputs, spares=engine.spares))

    def process(self, block: Floats, *, stems: bool = False, signals: Floats | None = None) -> Output:
        """C-contiguous (frames, channels), which comes out later by the engine's latency.

        `signals`, from `make_signals`, is filled with what went into the mixer.
        """
        output = self.mixer.make_output(len(block), stems=stems)
        process(self.state, block, self.make_signals(len(block)) if signals is None else signals, *output)
        return output

    def make_signals(self, frames: int) -> Floats:
        return np.zeros((frames, len(self.engine.names) + 1, self.engine.signals), np.float32)

    def finish_takes(self, *, playing_too: bool) -> None:
        """While no block is being processed: learn at once a take that has ended, or one that is being played too."""
        strips, now = self.controls.strips, self._teacher.now
        if playing_too:
            strips[:, LEARN] = 0
        if now.recording_strip != NONE or now.fitting_strip != NONE or strips[:, UNDO].any():
            finish_fit(self._teacher, self.engine.stream, strips)

    def change_rate(self, sample_rate: int) -> None:
        """The controls and the adapted templates stay."""
        self.engine.change_rate(sample_rate)
        self.reset_mixer()

    def rename(self, strip: int, name: str) -> None:
        self.engine.rename(strip, name)
        self.controls.sources = self.engine.names

    def reset(self) -> None:
        """What was taught stays. A take that is being played starts again."""
        self.engine.reset()
        restart_take(self._teacher)
        self.reset_mixer()

    def reset_mixer(self) -> None:
        engine = self.engine
        self.mixer = Mixer(
            self.controls,
            engine.sample_rate,
            engine.stream.staging,
            roster=engine.stream.rtisi.roster,
            remix=self._remix,
        )
        self.state = make_state(
            engine.stream, self.mixer.state, self._teacher, engine.sample_rate, engine.settings.fader_weight
        )
        self.state.lay_out()
        self.notes.attach(self.state)

"""An engine, a mixer and their controls, for a mono input. `rtsep.Processor` is its public face."""

from collections.abc import Sequence

from rtsep.arrays import Floats
from rtsep.config.preset import Preset
from rtsep.mixer.controls import FREEZE, Controls
from rtsep.mixer.mixer import Mixer, is_centred
from rtsep.sources.model import Model, as_model
from rtsep.stream.engine import Engine


class Chain:
    def __init__(
        self,
        sample_rate: int,
        preset: Preset,
        model: Model | None = None,
        *,
        route: str | None = None,
        outputs: Sequence[int | str] | None = None,
    ) -> None:
        """`model`, `route` and `outputs` override the preset's."""
        self.engine = engine = Engine(sample_rate, preset.settings, model or as_model(preset.model))
        setup = preset.mixer.routed(route, outputs, engine.names)
        centred = [is_centred(source.name, source.percussive, source.high_note) for source in engine.sources]
        self.controls = Controls(setup, engine.names, frozen=engine.frozen)
        self.mixer = Mixer(self.controls, engine.sample_rate, centred)

    def process(self, samples: Floats) -> Floats:
        """C-contiguous (frames,) -> (frames, outputs), delayed by the engine's latency."""
        self.engine.frozen = bool(self.controls.main[FREEZE])
        return self.mixer.process(self.engine.separate(samples[:, None])[:, :, 0])

    def reset(self) -> None:
        self.engine.reset()
        self.mixer.reset()

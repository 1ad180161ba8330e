"""An engine, a mixer and their controls, for a mono input. `rtsep.Processor` is its public face."""

from collections.abc import Sequence

from rtsep.arrays import Floats
from rtsep.config.preset import Preset
from rtsep.mixer.controls import Controls
from rtsep.mixer.mixer import Mixer
from rtsep.mixer.staging import stage_sources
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
        stereo = preset.mixer.routed(route, None, ()).route == "stereo"
        self.engine = engine = Engine(sample_rate, preset.settings, model or as_model(preset.model), sides=stereo)
        self.controls = Controls(preset.mixer.routed(route, outputs, engine.names), engine.names, frozen=engine.frozen)
        self.mixer = Mixer(self.controls, engine.sample_rate, stage_sources(engine.sources))

    def process(self, samples: Floats) -> Floats:
        """C-contiguous (frames,) -> (frames, outputs), delayed by the engine's latency."""
        self.engine.follow(self.controls.main)
        return self.mixer.process(self.engine.separate(samples[:, None]))

    def change_rate(self, sample_rate: int) -> None:
        """The controls and the adapted templates stay."""
        self.engine.change_rate(sample_rate)
        self.mixer = Mixer(self.controls, sample_rate, stage_sources(self.engine.sources))

    def reset(self) -> None:
        self.engine.reset()
        self.mixer.reset()

"""The separator and the mixer together, as Python programs see them."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtsep.arrays import Floats
from rtsep.config.preset import Preset, load_preset
from rtsep.errors import RtsepError
from rtsep.samples import as_samples
from rtsep.sources.model import Model, as_model
from rtsep.stream.chain import Chain


class Processor:
    """Separates a mono stream and mixes its sources to output channels: a stereo upmix, or a channel each.

    Blocks of any length give the same samples as one long call. `set` may be called from another thread while
    `process` runs; nothing else may.

    Args:
        sample_rate: In hertz.
        sources, preset, model, latency, settings: As for `Separator`. The preset also holds the mixer's state.
        route: "stereo", in which (L + R) / 2 is the input at default gains, or "sources".
        outputs: Channels, counted from 1: the left and the right, or one for each source. Others are silent.

    Example:
        >>> processor = Processor(48000, preset="upmix")
        >>> processor.set("drums", gain=-6)
        >>> processor.process(np.zeros(256)).shape
        (256, 2)
    """

    def __init__(
        self,
        sample_rate: int,
        *,
        sources: int | str | Sequence[str] | None = None,
        preset: str | os.PathLike[str] | Preset | None = None,
        model: str | os.PathLike[str] | Model | None = None,
        latency: str | None = None,
        settings: Mapping[str, Any] | None = None,
        route: str | None = None,
        outputs: Sequence[int] | None = None,
    ) -> None:
        chosen = load_preset(preset).overridden(
            settings, with_model=model is not None, sources=sources, latency=latency
        )
        self._chain = Chain(sample_rate, chosen, as_model(model), route=route, outputs=outputs)

    @property
    def sample_rate(self) -> int:
        return self._chain.engine.sample_rate

    @property
    def sources(self) -> tuple[str, ...]:
        return self._chain.engine.names

    @property
    def latency(self) -> int:
        """The output's delay, in samples."""
        return self._chain.engine.latency

    @property
    def channels(self) -> int:
        """How many output channels there are."""
        return self._chain.controls.outputs

    def set(self, source: int | str | None = None, /, **values: Any) -> None:
        """Move controls, which ramp over 20 ms.

        With a source's name, or its number from 1: `gain` (dB), `pan` (-1 to 1) and `spread` (0 to 1), both None
        for automatic, `mute`, `solo` and `output`. Without: `master` (dB), `width` (0 to 2), `focus` (-1 to 1, from
        fewer artefacts to less bleed), `bypass` and `freeze`.
        """
        self._chain.controls.set(source, **values)

    def get(self, source: int | str | None = None, /) -> dict[str, Any]:
        """A source's controls, or the main ones, as `set` takes them."""
        return self._chain.controls.values(source)

    def process(self, block: ArrayLike) -> Floats:
        """Process the next samples: (frames,) gives (frames, channels), delayed by `latency`."""
        samples = as_samples(block)
        if samples.ndim == 2 and samples.shape[1] != 1:
            channel_axis = 0 if 0 < len(samples) < samples.shape[1] else 1  # librosa and pedalboard put it first
            raise RtsepError(
                f"A Processor takes mono audio as (frames,), not the shape {samples.shape}. "
                f"Give block.mean(axis={channel_axis})."
            )
        return self._chain.process(samples.reshape(-1))

    def flush(self) -> Floats:
        """Return the last `latency` samples, by processing that much silence."""
        return self.process(np.zeros(self.latency, np.float32))

    def reset(self) -> None:
        """Forget all audio and all adaptation. The controls stay where they are."""
        self._chain.reset()

    def model(self) -> Model:
        """The sources, with their templates as adapted so far."""
        return self._chain.engine.model()

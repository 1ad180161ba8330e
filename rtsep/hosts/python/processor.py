"""The separator and the mixer together, as Python programs see them."""

import copy
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtsep.arrays import Floats
from rtsep.engine.config.groups import members
from rtsep.engine.config.preset import Preset
from rtsep.engine.processor.chain import Chain
from rtsep.engine.processor.listeners import Event, Reader
from rtsep.engine.samples import as_samples
from rtsep.errors import RtsepError, RtsepWarning
from rtsep.io.model_file import Model, as_model
from rtsep.io.preset_files import load_preset

_READING_SECONDS = 2  # far less audio than could fill the ring of notes
_UNNOTICED_SECONDS = 1


class NoteEvent(NamedTuple):
    """The start or the end of a note."""

    time: float  # seconds of input, since the start or the last reset
    source: str
    note: int  # MIDI's number. For drums, 36 is the kick, 38 the snare and 42 any cymbal.
    velocity: int  # from 1 to 127, or 0 at the note's end
    channel: int  # MIDI's, from 1: the source's number, or 10 for drums


class Processor:
    """Separates a stream and mixes its sources to output channels: for loudspeakers, or each to outputs of its own.

    Blocks of any length give the same samples as one long call. `set` may be called from another thread while
    `process` runs; nothing else may.

    Args:
        sample_rate: In hertz.
        sources, preset, model, latency, settings: As for `Separator`. The preset also holds the mixer's state.
        route: "stereo", "5.1", "quad", "sources" or "mono-sources". In stereo and at default gains, a mono input is
            (L + R) / 2 and a stereo input is unchanged. 5.1 is L, R, C, LFE, Ls, Rs, and quad is L, R, Ls, Rs; both
            fold down to the stereo mix.
        outputs: Channels, counted from 1: one for each loudspeaker, or for each source. Others are silent.
            With two inputs, give two for each source, or one to have it in mono.
        inputs: 1 for mono, or 2 for stereo.
        spare: How many more strips there are, named spare1 and so on. They are off until given an instrument or taught.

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
        inputs: int = 1,
        spare: int | None = None,
    ) -> None:
        chosen = load_preset(preset).overridden(
            settings, with_model=model is not None, sources=sources, latency=latency, spare=spare
        )
        model = as_model(chosen.model if model is None else model)
        self._chain = Chain.from_preset(sample_rate, chosen, model, inputs=inputs, route=route, outputs=outputs)
        self._reader: Reader | None = None
        self._events: list[Event] = []
        self._outcomes = [0] * len(self.sources)

    def __copy__(self) -> "Processor":
        return copy.deepcopy(self)  # two that shared an engine would spoil each other's stream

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

        With a source's name, or its number from 1: `gain` (dB), `pan` (-1 to 1), `spread` and `depth` (0 to 1), each
        None for automatic, `mute`, `solo` and `output`. Without: `master` (dB), `width` (0 to 2), `focus` (-1 to 1,
        from fewer artefacts to less bleed), `bypass` and `freeze`. The command line's names work too: "instrumental",
        "bass,drums", and "master" with a `gain`.

        A source's `instrument` is a factory instrument, "own", or None for off. While its `learn` is on, the input
        must be that source alone; within 2 s of audio after it goes off, the strip plays what it has learned, or
        `process` warns why it could not. With `add_takes` on, that adds to its last takes. `undo` takes one back,
        and a second `undo` restores it.
        """
        controls = self._chain.controls
        if source == "master" and source not in self.sources:
            source, values = None, {"master" if name == "gain" else name: value for name, value in values.items()}
        if not isinstance(source, str):
            controls.set(source, **values)
            return
        group = [member for name in source.split(",") for member in members(name.strip(), self.sources)]
        if len(group) > 1 and values.get("learn"):
            raise RtsepError(f"A take is of one source alone. Name one of {', '.join(group)}.")
        for member in group:
            controls.set(member, **values)

    def get(self, source: int | str | None = None, /) -> dict[str, Any]:
        """A source's controls, or the main ones, as `set` takes them."""
        return self._chain.controls.values(source)

    def process(self, block: ArrayLike) -> Floats:
        """Process the next samples: (frames,) or (frames, 2) gives (frames, channels), delayed by `latency`."""
        samples, inputs = as_samples(block), self._chain.engine.channels
        columns = samples[:, None] if samples.ndim == 1 else samples
        if columns.shape[1] != inputs:
            raise RtsepError(_shape_advice(samples.shape, inputs))
        mix = self._mixed(columns)
        self._warn_of_bad_takes()
        return mix

    def _warn_of_bad_takes(self) -> None:
        for report in self._chain.soundcheck.news(self._outcomes):
            if report.is_fault:
                warnings.warn(report.message, RtsepWarning, stacklevel=3)

    def _mixed(self, columns: Floats) -> Floats:
        if self._reader is None:
            return self._chain.process(columns).mix
        mixes, most = [], _READING_SECONDS * self.sample_rate
        for piece in np.split(columns, range(most, len(columns), most)):
            mixes.append(self._chain.process(piece).mix)
            self._events += self._reader.read()
        return np.concatenate(mixes)

    def notes(self) -> list[NoteEvent]:
        """The starts and ends of notes since the last call, in the order they were found.

        Notes are looked for only from the first call on, so make one before the first block. `flush` and `reset` end
        the notes that still sound.
        """
        if self._reader is None:
            self._reader = self._chain.notes.listen()
            if self._reader.now > _UNNOTICED_SECONDS:
                advice = "Notes are found only after the first call of notes(). Call it once before process()."
                warnings.warn(advice, RtsepWarning, stacklevel=2)
        events, self._events, names = self._events + self._reader.read(), [], self.sources
        return [NoteEvent(each.time, names[each.strip], each.pitch, each.velocity, each.channel + 1) for each in events]

    def flush(self) -> Floats:
        """Return the last `latency` samples, by processing that much silence. A take ends here, and is learned."""
        last = self._mixed(np.zeros((self.latency, self._chain.engine.channels), np.float32))
        self._chain.finish_takes(playing_too=True)
        self._warn_of_bad_takes()
        self._events += self._reader.end_all() if self._reader else []
        return last

    def reset(self) -> None:
        """Forget all audio and all adaptation. The controls stay where they are, and so does what was taught."""
        self._chain.reset()

    def model(self) -> Model:
        """The sources, with their templates as adapted so far. A take that has ended is learned first."""
        self._chain.finish_takes(playing_too=False)
        self._warn_of_bad_takes()
        return Model(self._chain.engine.own_sources())


def _shape_advice(shape: tuple[int, ...], inputs: int) -> str:
    channels_first = len(shape) == 2 and 0 < shape[0] < shape[1]  # as librosa and pedalboard have them
    if inputs == 2:
        remedy = "Give block.T." if channels_first and shape[0] == 2 else "Give two channels, or leave `inputs` at 1."
        return f"This Processor takes stereo audio as (frames, 2), not the shape {shape}. {remedy}"
    stereo = "Make it with inputs=2, or give" if (shape[not channels_first] == 2) else "Give"
    return (
        f"This Processor takes mono audio as (frames,), not the shape {shape}. "
        f"{stereo} block.mean(axis={int(not channels_first)})."
    )

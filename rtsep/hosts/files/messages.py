"""What the file commands tell the user about how an input is read and separated."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rtsep.engine.config.declarations import parameters
from rtsep.engine.config.method_settings import MethodSettings
from rtsep.engine.config.settings import Settings
from rtsep.engine.mixer.controls import Control
from rtsep.engine.mixer.mixer import Mixer
from rtsep.engine.stream.engine import Engine
from rtsep.errors import RtsepWarning
from rtsep.io import console
from rtsep.io.audio.formats import VIDEO_FORMATS, encoding
from rtsep.io.audio.reading import AudioReader

_AUDIBLE = 10 ** (-25 / 10)  # a stem's power against the mix's: less is only the others' bleed
# Whoever changes one of these is choosing a method, and knows what --offline is for.
_METHOD_SETTINGS = (
    *parameters(MethodSettings),
    *("window_ms", "hop_ms", "beta", "alpha", "continuity", "sparsity", "spectral_adaptation", "mask", "phase"),
)


def warn_if_offline_for_quality(settings: Settings) -> None:
    if settings.run == "offline" and not settings.changed_among(_METHOD_SETTINGS):
        _warn(
            "--offline is for running the papers' whole-file methods, and none was chosen. It separates far worse "
            "than the default. Leave it out for the best result."
        )


def note_track(reader: AudioReader) -> None:
    """Say which audio track was taken, where there was a choice."""
    if (container := reader.container) and len(container.audio) > 1:
        track = container.audio[container.track - 1]
        details = ", ".join(filter(None, ["the default" if track.default else "", track.language, track.title]))
        console.note(
            f"{reader.name} has {len(container.audio)} audio tracks. "
            f"Using track {container.track}{f' ({details})' if details else ''}; --track chooses another."
        )


def note_seats(name: str, seconds: int, mixer: Mixer) -> None:
    """Say who sat where, from left to right, in the track that began at this time and has just been mixed."""
    controls, placement, seats = mixer.controls, mixer.state.placement, []
    for source in np.flatnonzero(placement.power[0] > _AUDIBLE * placement.mid[0]).tolist():
        pan, spread = (round(controls[Control(control, source)], 2) for control in ("pan", "spread"))
        if controls.is_heard(source):
            seats.append((pan, f"{controls.sources[source]} {'wide' if spread else f'{pan:+g}' if pan else 'centre'}"))
    if seats:
        console.note(f"{name} from {seconds // 60}:{seconds % 60:02}: {', '.join(seat for _, seat in sorted(seats))}.")


def note_tracks_left_out(reader: AudioReader, output: Path) -> None:
    """A video looks like a full copy of its input, so say if it is not."""
    if (container := reader.container) and len(container.audio) > 1 and encoding(output).format in VIDEO_FORMATS:
        console.note(f"{output} has audio track {container.track} alone. The others stay in {reader.name}.")


@contextmanager
def listening_for_a_band(engine: Engine, name: str) -> Iterator[None]:
    """Once the engine has heard the input, say what to try if that was no band."""
    engine.stream.texture.memory[0] = math.inf
    yield
    texture = engine.stream.texture
    drums, _, singer, *_ = texture.means > texture.thresholds[:, 1]  # the lower ones: no warning in doubt
    if texture.means.any() and not (drums or singer):
        _warn(
            f"{name} does not sound like a band: no drums or singer were heard. Name its players, as in "
            "--sources violin,cello (`rtsep instruments` lists them), or try --sources auto."
        )


@contextmanager
def folded_to_mono(reader: AudioReader) -> Iterator[None]:
    """Fold an input of several channels. Once it has been read, say what was put right."""
    if reader.channels == 1:
        yield
        return
    _warn(f"{reader.name} has {reader.channels} channels. They are folded to mono for the upmix.")
    fold = reader.fold_to_mono()
    yield
    faults = []
    for number, (gain, delay) in enumerate(zip(*fold.plan, strict=True), start=1):
        found = {"silent": gain == 0, "inverted": gain < 0, f"{delay:.3g} samples late": delay != 0}
        if any(found.values()):
            faults.append(f"channel {number} is {' and '.join(fault for fault in found if found[fault])}")
    if faults:
        console.note(f"In {reader.name}, {', '.join(faults)}. The fold makes up for that.")


def _warn(message: str) -> None:
    warnings.warn(message, RtsepWarning, stacklevel=3)

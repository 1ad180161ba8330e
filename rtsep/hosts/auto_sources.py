"""`--sources auto`."""

import dataclasses

from rtsep.arrays import Floats
from rtsep.engine.config.declarations import changed
from rtsep.engine.config.preset import Preset


def counted(preset: Preset, mono: Floats, sample_rate: int) -> Preset:
    """The preset with sources of "auto" replaced by the number that this audio seems to hold."""
    from rtsep.engine.sources.counting import estimate_sources  # loads Numba

    if preset.settings.sources != "auto":
        return preset
    count = estimate_sources(mono, sample_rate)
    return dataclasses.replace(preset, settings=changed(preset.settings, {"sources": count}))

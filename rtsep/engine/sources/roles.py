"""Sources for music that we are told little about, put together from the factory's instruments."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rtsep.engine.sources.factory import in_range, instrument, together
from rtsep.engine.sources.source import Source

_REST_ANCHOR_WEIGHT = 0.1


def blind_sources(count: int) -> tuple[Source, ...]:
    """Voices from low to high; or chords and lines; or, with drums, a band whose second source is the drums."""
    voices = _voices(count, 51, 69) if count > 2 else _voices(count, 53, 68)
    bass, drums, lead = instrument("bass"), instrument("drums"), _lead()
    if count == 2:
        accompanied, band = [instrument("other"), _any_line()], [_accompaniment(), drums]
    elif count == 3:
        accompanied, band = [bass, _low(), lead], [together(instrument("other"), bass), drums, lead]
    else:
        accompanied = [bass, _low(), *_voices(count - 3, 55, 64), lead]
        band = [bass, drums, _low(), *_voices(count - 4, 52, 62), lead]
    named = (
        tuple(replace(source, name=f"source_{number}") for source in by_texture)
        for number, by_texture in enumerate(zip(voices, accompanied, band, strict=True), start=1)
    )
    return tuple(replace(stand_ins[0], stand_ins=stand_ins) for stand_ins in named)


def _voices(count: int, lowest: float, highest: float) -> list[Source]:
    """Voices centred on notes from `lowest` to `highest`. The outer ones range further outward."""
    centres = np.linspace(lowest, highest, count)
    return [
        in_range(instrument("melody"), centre - 7 - 6 * (centre == lowest), centre + 7 + 9 * (centre == highest))
        for centre in centres
    ]


def _low() -> Source:
    """Chords or a line under the tune. It has no templates for the tune's upper notes."""
    line = in_range(instrument("melody"), 57, 58)
    return replace(in_range(together(instrument("other"), line), 45, 62), high_note=68)


def _low_role() -> Source:
    """Chords or a line under the tune. Among single lines it is one too, and is tracked."""
    low = _low()
    return replace(low, stand_ins=(_voices(2, 53, 68)[0], low, low))


def _lead() -> Source:
    """The tune, sung or played."""
    lead = together(instrument("vocals"), in_range(instrument("melody"), 64, 84))
    return replace(lead, kind="lead", low_note=55, families=(*lead.families, *instrument("melody").families))


def _high_role() -> Source:
    """The tune. Among single lines it is one like the others, or the refiner would keep it for a singer."""
    lead = _lead()
    return replace(lead, stand_ins=(replace(lead, kind="melodic", families=instrument("melody").families), lead, lead))


def _middle_role() -> Source:
    """A line between `low` and `high`."""
    line = _voices(3, 51, 69)[1]
    return replace(line, stand_ins=(line,) * 3)


def _any_line() -> Source:
    """The one line beside the chords: a tune or a bass."""
    parts = instrument("melody"), instrument("vocals"), instrument("bass")
    return replace(together(*parts), families=tuple(family for part in parts for family in part.families))


def soloist(*, chordal: bool) -> Source:
    """The only player, whose instrument is not known."""
    return replace(together(instrument("piano"), instrument("guitar")) if chordal else _any_line(), name="solo")


def _accompaniment() -> Source:
    return together(instrument("other"), instrument("bass"), instrument("vocals"))


def _rest() -> Source:
    """Anything at all. It is held loosely, so as to learn from the stream."""
    return replace(together(_accompaniment(), instrument("drums")), anchor_weight=_REST_ANCHOR_WEIGHT)


ROLES: dict[str, Callable[[], Source]] = {"low": _low_role, "middle": _middle_role, "high": _high_role, "rest": _rest}

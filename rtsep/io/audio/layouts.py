"""Which loudspeaker each channel is for. Inside rtsep, channels are always in WAV's order."""

from collections.abc import Sequence

import numpy as np

from rtsep.arrays import Floats

Layout = tuple[str, ...]  # a speaker for each channel; empty for mono, for stereo, and where a file does not say


def _layout(speakers: str) -> Layout:
    return tuple(speakers.split())


def _by_count(*layouts: str) -> dict[int, Layout]:
    return {len(layout): layout for layout in map(_layout, layouts)}


# The bits of WAVE_FORMAT_EXTENSIBLE's channel mask, from the lowest, under FFmpeg's names.
SPEAKERS = _layout("FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR")

# Vorbis I, section 4.3.9. Opus has the same (RFC 7845, section 5.1.1.2).
VORBIS_LAYOUTS = _by_count(
    "FL FC FR",
    "FL FR BL BR",
    "FL FC FR BL BR",
    "FL FC FR BL BR LFE",
    "FL FC FR SL SR BC LFE",
    "FL FC FR SL SR BL BR LFE",
)
# The channel configurations of AAC that every decoder knows.
AAC_LAYOUTS = _by_count("FL FR FC", "FL FR FC BC", "FL FR FC BL BR", "FL FR FC LFE BL BR", "FL FR FC LFE BL BR SL SR")


def from_mask(mask: int, channels: int) -> Layout:
    layout = tuple(speaker for bit, speaker in enumerate(SPEAKERS) if mask >> bit & 1)
    return layout[:channels] if 2 < channels <= len(layout) else ()


def to_mask(layout: Layout) -> int:
    return sum(1 << SPEAKERS.index(speaker) for speaker in layout)


def named(speakers: Sequence[str]) -> Layout:
    """The layout of these channels, if each is for a speaker of its own."""
    return tuple(speakers) if 2 < len(speakers) == len(set(speakers) & set(SPEAKERS)) else ()


def in_wav_order(layout: Layout) -> Layout:
    return tuple(sorted(layout, key=SPEAKERS.index))


def usual_layout(channels: int) -> Layout:
    """What players take this many channels for, where a file does not say."""
    return {1: ("FC",), 2: ("FL", "FR")}.get(channels) or in_wav_order(VORBIS_LAYOUTS.get(channels, ()))


def holding(layout: Layout, offered: dict[int, Layout]) -> Layout | None:
    """The smallest of the offered layouts that has a place for every speaker of this one."""
    return next((other for other in offered.values() if set(_as_named_in(other, layout)) <= set(other)), None)


def rearranged(block: Floats, layout: Layout, wanted: Layout) -> Floats:
    """Move each channel to its speaker's place in `wanted`, which holds them all. Any other channels are silent."""
    moved = np.zeros((len(block), len(wanted)), np.float32)
    moved[:, [wanted.index(speaker) for speaker in _as_named_in(wanted, layout)]] = block
    return moved


def _as_named_in(other: Layout, layout: Layout) -> Layout:
    """A lone pair of surround speakers is called "side" by some and "back" by others."""
    if "SL" in layout and "BL" in layout:
        return layout
    swaps = {"SL": "BL", "SR": "BR", "BL": "SL", "BR": "SR"}
    return tuple(speaker if speaker in other else swaps.get(speaker, speaker) for speaker in layout)

"""Which loudspeaker each channel is for. Inside rtsep, channels are always in WAV's order."""

import re

import numpy as np

from rtsep.arrays import Floats

Layout = tuple[str, ...]  # a speaker for each channel; empty for mono, for stereo, and where a file does not say


def _layout(speakers: str) -> Layout:
    return tuple(speakers.split())


def _by_count(*layouts: str) -> dict[int, Layout]:
    return {len(layout): layout for layout in map(_layout, layouts)}


# The bits of WAVE_FORMAT_EXTENSIBLE's channel mask, from the lowest, under ffmpeg's names.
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

# The names in libsndfile's account of a CAF or AIFF file's layout.
_CORE_AUDIO_SPEAKERS = dict(
    zip(_layout("l r c lfe ls rs lc rc cs rls rrs"), _layout("FL FR FC LFE SL SR FLC FRC BC BL BR"), strict=True)
)


def from_mask(mask: int, channels: int) -> Layout:
    layout = tuple(speaker for bit, speaker in enumerate(SPEAKERS) if mask >> bit & 1)
    return layout[:channels] if 2 < channels <= len(layout) else ()


def to_mask(layout: Layout) -> int:
    return sum(1 << SPEAKERS.index(speaker) for speaker in layout)


def from_core_audio(names: str, channels: int) -> Layout:
    """The layout that is written "C, L, R, Ls, Rs", in that order."""
    known = (_CORE_AUDIO_SPEAKERS[name] for name in re.findall(r"\w+", names.lower()) if name in _CORE_AUDIO_SPEAKERS)
    layout = tuple(dict.fromkeys(known))
    return layout if 2 < channels == len(layout) else ()


def in_wav_order(layout: Layout) -> Layout:
    return tuple(sorted(layout, key=SPEAKERS.index))


def usual_layout(channels: int) -> Layout:
    """What players take this many channels for, where a file does not say."""
    return {1: ("FC",), 2: ("FL", "FR")}.get(channels) or in_wav_order(VORBIS_LAYOUTS.get(channels, ()))


def flac_layout(channels: int) -> Layout:
    """That of a FLAC file with no channel mask. ffmpeg takes the surround pair of 5.0 and 5.1 for the sides."""
    layout = usual_layout(channels)
    return (*layout[:-2], "SL", "SR") if channels in (5, 6) else layout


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

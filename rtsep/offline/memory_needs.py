"""How much memory a run needs, from its shapes alone, and how much there is."""

from contextlib import suppress
from pathlib import Path

import psutil

from rtsep.engine.config.method_settings import WHOLE_SIGNAL_PHASES
from rtsep.engine.dsp.constant_q import quality
from rtsep.engine.nmf.batch import tile_frames
from rtsep.errors import RtsepError
from rtsep.offline.blocks import block_layout
from rtsep.offline.masking import PIECE
from rtsep.offline.plan import Plan

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def peak_bytes(length: int, plan: Plan) -> int:
    """The most that the run's arrays hold at once, input and stems included. Everything here counts floats."""
    size, _ = block_layout(length, plan)
    signal = length * plan.channels
    floats = signal + _one_block(size, plan)
    if size < length:
        activations = plan.shape(length)[0] * plan.templates * plan.shift_count
        floats += (signal + size * plan.channels) * len(plan.stems) + 2 * activations + 8 * size
    return 4 * floats


def check_memory(needed: int, plan: Plan) -> None:
    available = available_bytes()
    if needed > available:
        remedy = "set run=blocks" if plan.settings.run != "blocks" else "shorten block_seconds"
        raise RtsepError(
            f"This run needs about {needed / 1e9:.1f} GB of memory, and {available / 1e9:.1f} GB is free. "
            f"Stream the file, {remedy}, lengthen hop_ms, or ask for fewer sources, templates or shifts."
        )


def available_bytes() -> int:
    limits = [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:  # psutil sees only the host
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()) - psutil.Process().memory_info().rss)
    return min(limits)


def _one_block(length: int, plan: Plan) -> int:
    """What lasts through the block, and the largest of the stages on top of it."""
    settings, channels, stems = plan.settings, plan.channels, len(plan.stems)
    rows, columns = plan.shape(length)
    modelled = channels if settings.channel_gains else 1
    stft, V = 2 * plan.stft.frame_count(length) * plan.stft.bins, rows * columns
    signal = length + plan.stft.size + 17 * plan.stft.hop
    atoms, H = plan.lags * plan.templates * plan.shift_count, rows * plan.templates * plan.shift_count

    lasting = channels * (signal + stft) + modelled * V + 6 * plan.shift_count * columns + 30 * plan.stft.size
    lasting += atoms * columns * bool(plan.known)
    factors = 2 * atoms * columns + H
    analysis = signal + stft + 2 * V * (plan.analysis not in ("stft", "common-fate"))
    fitting = factors * (2 + (settings.restarts > 1)) + 4 * atoms * columns + H * (3 + 4 * modelled * (modelled > 1))
    fitting += min(rows, tile_frames(columns, atoms)) * (3 * columns + atoms)
    piece = min(max(PIECE, stems * max(columns, plan.stft.bins)), stems * max(V, stft // 2))
    synthesis = factors + channels * stems * signal + (6 + 6 * channels) * piece
    if plan.bands is not None and plan.analysis == "cqt":
        analysis += int(120 * quality(settings.bins_per_octave) * plan.sample_rate / plan.bands[0])
    if plan.bands is not None and settings.to_linear == "pseudo-inverse":
        synthesis += 2 * columns * plan.stft.bins + 10 * columns**2
    if plan.analysis == "common-fate":
        lasting += 2 * channels * V
        analysis += 5 * V
        synthesis += stems * (modelled * V + channels * stft) + 7 * V
    if settings.phase in WHOLE_SIGNAL_PHASES:
        together = stems if settings.phase == "misi" else 1
        synthesis += channels * stems * stft + together * (stft // 2 + signal) + 3 * signal
    output = factors + channels * (1 + 2 * stems) * signal
    return max(lasting + max(analysis, fitting, synthesis), output)

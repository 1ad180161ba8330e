"""The loop that takes a whole file through a processor, and the engines that suit a file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.config.settings import Settings
from rtsep.engine.mixer.mixer import Output
from rtsep.engine.processor.chain import Chain
from rtsep.engine.processor.ensemble import Ensemble, best_engines
from rtsep.engine.processor.first_pass import first_pass
from rtsep.engine.sources.source import Source
from rtsep.engine.stream.engine import Engine
from rtsep.hosts.tracks import tracks
from rtsep.io.midi.automation import Automation


def file_engines(
    sample_rate: int, settings: Settings, model: Iterable[Source] | None, channels: int, *, sides: int, best: bool
) -> list[Engine]:
    """Nobody waits for a file's next sample, so it looks as far ahead as it can."""
    arguments = sample_rate, replace(settings, latency=settings.latency or "high"), model, channels
    return best_engines(*arguments, sides=sides) if best else [Engine(*arguments, sides=sides)]


def by_track(
    chains: Sequence[Chain], blocks: Iterable[Floats], replay: Callable[[], Iterable[Floats]]
) -> Iterator[tuple[Chain | Ensemble, Iterable[Floats]]]:
    """Each track's blocks, with a processor that has had a first pass over them and knows nothing of the others."""
    engine = chains[0].engine
    if len(chains) == 1 and engine.signals == engine.channels and not engine.can_self_teach:
        yield chains[0], blocks  # there is nothing to listen for
        return
    for track in tracks(blocks, replay, engine.sample_rate):
        for chain in chains if track.start else ():
            chain.reset()
        first_pass(chains, track.excerpts, track.seconds)
        yield Ensemble(chains) if len(chains) > 1 else chains[0], track.blocks


def render(
    process: Callable[[Floats], Output], blocks: Iterable[Floats], latency: int, automation: Automation | None = None
) -> Iterator[Output]:
    """The outputs, in line with the blocks and of their length.

    `latency` frames of silence follow the last block, so that a file gives the samples that a device would.
    """
    early = latency
    for block in _with_tail(blocks, latency):
        for piece in automation.pieces(block) if automation else [block]:
            mix, stems = process(np.ascontiguousarray(piece))
            yield Output(mix[early:], stems[early:])
            early = max(early - len(piece), 0)
    if automation:
        automation.frame -= latency  # another track may follow, and the silence was no part of the file


def _with_tail(blocks: Iterable[Floats], frames: int) -> Iterator[Floats]:
    block = None
    for block in blocks:
        yield block
    if block is not None and frames:
        yield np.zeros((frames, *block.shape[1:]), np.float32)

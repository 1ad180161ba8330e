"""Campos 2011, chapter 3: phase rebuilt from true magnitudes, judged by SER."""

from typing import Any

import numpy as np

from rtsep.arrays import Doubles
from rtsep.engine.config.declarations import changed
from rtsep.evaluation import ser
from rtsep.io.preset_files import load_preset
from rtsep.offline.phase import synthesise
from rtsep.offline.planning import make_plan
from tools.rendering import DRUMS, PIECES, RATE, Part, compose, progression, render
from tools.reproduction.trials import Table, figures

SECONDS, TEMPO = 4, 120
ITERATIONS = 12  # one of RTISI-LA's goes over every open frame
SAME_WORK = 4 * ITERATIONS  # for the other methods, as RTISI-LA's with 3 frames ahead
TONAL = (Part(0, "chords", 48, 72), Part(19, "chords", 48, 72), Part(42, "melody", 38, 60))  # piano, organ, cello
PERCUSSIVE = (DRUMS, Part(115, "melody", 55, 70))  # a kit, woodblocks


def phase() -> Table:
    yield ["Method", "Tonal, N = L", "N = 2L", "N = 4L", "Percussive, N = L", "N = 2L", "N = 4L"]
    families = [_signals(parts) for parts in (TONAL, PERCUSSIVE)]
    methods = {"Griffin-Lim": _method("griffin-lim"), "RTISI": _method("rtisi")}
    methods |= {f"RTISI-LA, {ahead} ahead": _method("rtisi-la-textbook", ahead) for ahead in (1, 2, 3, 5, 7)}
    for name in ("Griffin-Lim", "RTISI"):
        methods[f"{name}, with the work of 3 ahead"] = _method(name.lower(), iterations=SAME_WORK)
    for name, method in methods.items():
        scores = (
            np.mean([_ser(signal[None], **method, padding=padding) for signal in signals])
            for signals in families
            for padding in (1, 2, 4)
        )
        yield [name, *figures(scores)]


def misi() -> Table:
    """The same two sources are scored in ever larger mixtures."""
    yield ["Method", "2 sources", "3 sources", "4 sources"]
    band = _signals(tuple(PIECES["band"][name] for name in ("saxophone", "keys", "bass", "drums")))
    methods = {
        "Mixture's phase": _method("mixture"),
        "Griffin-Lim": _method("griffin-lim", iterations=SAME_WORK),
        "RTISI": _method("rtisi", iterations=SAME_WORK),
        "RTISI-LA": _method("rtisi-la-textbook", 3),
        "MISI": _method("misi", iterations=SAME_WORK),
        "MISI, with a quarter of the work": _method("misi"),
        "RTISI-LA with the mixture": _method("rtisi-la", 3),
    }
    for name, method in methods.items():
        yield [name, *figures(_ser(band[:count], **method)[:2].mean() for count in (2, 3, 4))]


def _method(name: str, lookahead: int = 0, iterations: int = ITERATIONS) -> dict[str, Any]:
    return {"phase": name, "lookahead": lookahead, "phase_iterations": iterations}


def _ser(sources: Doubles, **changes: Any) -> Doubles:
    """Run the pipeline's last stage on the true magnitudes, with the mixture's phase for those methods that use it."""
    settings = changed(load_preset("campos").settings, changes)
    stft, mixture = make_plan(settings, None, RATE, 1).stft, sources.sum(axis=0, dtype=np.float32)
    heard = stft.forward(mixture)
    spectra = np.abs([stft.forward(source) for source in sources]) * np.exp(1j * np.angle(heard))
    pieces = [(slice(0, len(heard)), spectra[None])]
    stems = synthesise(pieces, len(sources), mixture[:, None], heard[None], stft, settings)[0]
    return np.array([ser(source, stem, RATE) for source, stem in zip(sources, stems, strict=True)])


def _signals(parts: tuple[Part, ...]) -> Doubles:
    rng = np.random.default_rng(0)
    chords = progression(SECONDS, TEMPO, rng)
    return np.array([render(compose(part, 0, chords, rng), part, TEMPO, SECONDS) for part in parts])

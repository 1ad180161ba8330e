"""Botka 2011, §6.1: cymbals, drums and bass under three costs, with binary masks."""

from typing import Any

import numpy as np

from rtsep.arrays import Doubles
from rtsep.engine.config.declarations import changed
from rtsep.evaluation import mask_ratios, si_sdr
from rtsep.io.preset_files import load_preset
from rtsep.offline.fitting import fit
from rtsep.offline.masking import source_masks
from rtsep.offline.planning import make_plan
from rtsep.offline.spectrogram import analyse
from tools.rendering import DRUMS, PIECES, compose, progression
from tools.reproduction.trials import Table, figures, improvement, pairing, play

RATE, SECONDS, TEMPO = 16000, 10, 120
SEEDS = range(3)
COSTS = {"Euclidean": 2, "KL": 1, "Itakura-Saito": 0}
CYMBALS = (42, 46)
LEVELS_DB = (-20, -10, 0)  # not published, but his ratios in table 6.5 imply a mix led by the bass


def costs() -> Table:
    yield ["Cost", "Components", "SIR", "SDR", "SI-SDR gain", "The gain at equal levels"]
    equal = _trio()
    led = equal * 10 ** (np.array(LEVELS_DB)[:, None] / 20)
    for count in (3, 4, 5, 6):
        for name, beta in COSTS.items():
            yield [
                name,
                str(count),
                *_cells(led, sources=count, beta=beta),
                _cells(equal, sources=count, beta=beta)[-1],
            ]
    yield ["Itakura-Saito, 1.5 ms hop", "3", *_cells(led, hop_ms=1.5), ""]


def _cells(trio: Doubles, **changes: Any) -> list[str]:
    runs = [_scores(trio, {**changes, "seed": seed}) for seed in SEEDS]
    sir, sdr, gain = (np.median(measure, axis=0) for measure in zip(*runs, strict=True))
    return [", ".join(figures(sir)), ", ".join(figures(sdr)), *figures([gain])]


def _scores(trio: Doubles, changes: dict[str, Any]) -> tuple[Doubles, Doubles, float]:
    """His measures need the masks, so this runs the stages itself. He groups components by ear, and we by SI-SDR."""
    plan = make_plan(changed(load_preset("botka").settings, changes), None, RATE, 1)
    spectrogram = analyse(trio.sum(axis=0, dtype=np.float32)[:, None], plan)
    factors, _ = fit(spectrogram.V, plan, None, np.random.default_rng(plan.settings.seed), lambda _: None)
    masks = np.concatenate([piece[0] for _, piece in source_masks(spectrogram, factors, plan)], axis=1)

    def inverse(spectra: np.ndarray) -> Doubles:
        return plan.stft.inverse(spectra, trio.shape[1]).astype(float)

    components = np.array([inverse(mask * spectrogram.stft[0]) for mask in masks])
    owners = np.array([np.argmax([si_sdr(source, component) for source in trio]) for component in components])
    owners[pairing(trio, components)] = range(len(trio))  # every source gets at least one
    groups = owners == np.arange(len(trio))[:, None]
    sir, sdr = mask_ratios([plan.stft.forward(source) for source in trio], np.tensordot(groups, masks, 1), inverse)
    return sir, sdr, improvement(trio, groups @ components)


def _trio() -> Doubles:
    rng, bass = np.random.default_rng(0), PIECES["band"]["bass"]
    chords = progression(SECONDS, TEMPO, rng)
    kit, line = list(compose(DRUMS, 0, chords, rng)), compose(bass, 0, chords, rng)
    cymbals, drums = ([note for note in kit if (note[2] in CYMBALS) == wanted] for wanted in (True, False))
    parts = (cymbals, DRUMS), (drums, DRUMS), (line, bass)
    return np.array([play(notes, part, SECONDS, RATE, TEMPO) for notes, part in parts])

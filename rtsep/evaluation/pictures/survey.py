"""Running a separation, and keeping what there is to see of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rtsep.analysis.bands import CENTRES, PER_OCTAVE, WIDTHS
from rtsep.arrays import Doubles, Floats
from rtsep.engine.controls import Controls
from rtsep.engine.mixer import Mixer
from rtsep.engine.preset import Preset
from rtsep.engine.processor import Processor
from rtsep.engine.separator import Separator
from rtsep.engine.stream import Stream
from rtsep.engine.whole_file import run_whole_file
from rtsep.engine.whole_file.planning import make_plan
from rtsep.evaluation.pictures.spectra import COLUMNS, pooled, regrouped
from rtsep.factorization.dictionary import MAX_SHIFT, Dictionary
from rtsep.factorization.divergences import divergence
from rtsep.factorization.online import begin_hop, update_H
from rtsep.sources.model import Model
from rtsep.sources.pitch import estimate_notes
from rtsep.sources.source import Source

_PROBED_HOPS = 100


class Templates(NamedTuple):
    spectra: Floats  # (templates, frequencies): W, summed over its frames
    frequencies: Doubles
    notes: Floats | None  # MIDI notes, rising; None for a source that has no pitch


class Activations(NamedTuple):
    strengths: Doubles  # (rows, columns): H, in the units of the spectrogram
    lowest_note: int | None  # the rows are semitones from here up; with None they are the templates


@dataclass
class Survey:
    sample_rate: int
    templates: dict[str, Templates]
    activations: dict[str, Activations] = field(default_factory=dict)
    stems: dict[str, Floats] = field(default_factory=dict)
    mixture: Floats = field(default_factory=lambda: np.zeros(0, np.float32))
    stereo: Floats = field(default_factory=lambda: np.zeros((0, 2), np.float32))
    costs: Doubles = field(default_factory=lambda: np.zeros(0))  # after 0, 1, ... iterations
    streamed: bool = True
    start: float = 0.0  # in the file, in seconds

    @property
    def end(self) -> float:
        return self.start + len(self.mixture) / self.sample_rate


def survey_templates(separator: Separator) -> Survey:
    return Survey(separator.sample_rate, {source.name: _templates_of(source) for source in separator.model()._sources})


def survey_stream(mixture: Floats, sample_rate: int, preset: Preset, report: Callable[[float], None]) -> Survey:
    """The templates are those at the end. The costs are a mean over hops, each from the H of the hop before."""
    processor = Processor(sample_rate, preset=preset, route="stereo", outputs=(1, 2))
    separator, probe = processor._separator, Separator(sample_rate, preset=preset)._stream
    stream, delay = separator._stream, separator.latency
    hops = -(-(len(mixture) + delay) // stream.hop)
    heard = -(-len(mixture) // stream.hop)
    blocks = np.pad(mixture, (0, hops * stream.hop - len(mixture))).reshape(hops, stream.hop)
    stems = np.empty((*blocks.shape, len(separator.sources)), np.float32)
    H = np.zeros((min(heard, COLUMNS), len(stream.solver.H)))
    columns = np.arange(heard) * len(H) // heard
    costs = np.zeros(stream.iterations + 1)
    for hop, block in enumerate(blocks):
        last_H = stream.solver.H.copy()
        stems[hop] = separator.process(block)
        if hop < heard and (level := float(stream.framer.V.sum())) > 0:
            H[columns[hop]] += level * stream.solver.H
            if hop % max(1, heard // _PROBED_HOPS) == 0:
                costs += level * _replayed_costs(stream, probe, last_H)
        report(hop / hops)
    H /= np.bincount(columns)[:, None]

    survey = survey_templates(separator)
    survey.activations = _by_source(H.T, separator._specs, stream.dictionary)
    joined, kept = stems.reshape(-1, stems.shape[2]), slice(delay, delay + len(mixture))
    survey.stems = dict(zip(separator.sources, joined[kept].T, strict=True))
    survey.mixture, survey.stereo, survey.costs = mixture, processor._mixer.process(joined)[kept], costs
    return survey


def survey_whole_file(mixture: Floats, sample_rate: int, preset: Preset, report: Callable[[float], None]) -> Survey:
    separation = run_whole_file(mixture[:, None], sample_rate, preset, report)
    stems, names = separation.stems[:, :, 0], separation.sources
    stereo = Mixer(Controls(preset.mixer.routed("stereo", (1, 2), names), names), sample_rate).process(stems)
    survey = Survey(sample_rate, {}, mixture=mixture, stereo=stereo, costs=separation.costs, streamed=False)
    survey.stems = dict(zip(names, stems.T, strict=True))
    # The first and last frames are centred outside the signal.
    times = separation.times
    instants = np.linspace(0, len(mixture) / sample_rate, max(len(times), COLUMNS))
    nearest = np.rint(np.interp(instants, times, np.arange(len(times)))).astype(int)
    activations = [pooled(H[..., nearest]) for H in separation.activations]
    plan = make_plan(preset.settings, Model.load(preset.model) if preset.model else None, sample_rate, 1)
    if plan.known:
        survey.templates = {source.name: _templates_of(source) for source in plan.known}
        by_atom = np.concatenate([H[:, 0] for H in activations])
        survey.activations = _by_source(by_atom, plan.known, plan.dictionary)
        return survey
    for name, W, H in zip(names, separation.templates, activations, strict=False):  # a residual has none
        spectra, strengths = W.sum(axis=1), H.reshape(-1, H.shape[2])
        survey.templates[name] = Templates(spectra, separation.frequencies, None)
        if H.shape[1] == 1:
            survey.activations[name] = Activations(strengths, None)
        else:
            in_bands = regrouped(spectra, separation.frequencies, np.r_[CENTRES - WIDTHS / 2, CENTRES[-1]])
            notes = estimate_notes(in_bands.astype(np.float32))[:, None] + separation.semitones[: H.shape[1]]
            survey.activations[name] = _in_rows(strengths, notes.ravel(), True)
    return survey


def _replayed_costs(stream: Stream, probe: Stream, last_H: Floats) -> Doubles:
    """Solve the stream's newest hop again on another's solver, stopping to measure after each iteration."""
    solver, dictionary = probe.solver, stream.dictionary
    solver.V[:], solver.H[:] = stream.solver.V, last_H
    atoms = dictionary.atoms.reshape(len(last_H), -1)
    scale = np.float32(len(solver.V))  # the cost's floor expects a mean near 1

    def cost() -> float:
        return divergence(scale * solver.V, scale * solver.H @ atoms, solver.cost.alpha, solver.cost.beta)

    begin_hop(solver, dictionary)
    costs = [cost()]
    for _ in range(stream.iterations):
        update_H(solver, dictionary)
        costs.append(cost())
    return np.array(costs)


def _templates_of(source: Source) -> Templates:
    order = np.argsort(source.notes, kind="stable")
    return Templates(source.templates[order].sum(axis=1), CENTRES, source.notes[order] if source.notes.all() else None)


def _by_source(H: Doubles, sources: Sequence[Source], dictionary: Dictionary) -> dict[str, Activations]:
    """From one row of H for each of the dictionary's atoms."""
    template = np.repeat(np.arange(len(dictionary.W)), np.diff(dictionary.first_atom))
    notes = np.concatenate([source.notes for source in sources])[template]
    notes = notes + (dictionary.shift - MAX_SHIFT) * 12 / PER_OCTAVE
    activations = {}
    for index, source in enumerate(sources):
        own, pitched = dictionary.source == index, bool(source.notes.all())
        activations[source.name] = _in_rows(H[own], (notes if pitched else template)[own], pitched)
    return activations


def _in_rows(H: Doubles, places: np.ndarray, pitched: bool) -> Activations:
    """Add up the rows of H whose places round to one semitone, or that belong to one template."""
    rows = np.rint(places).astype(int)
    strengths = np.zeros((np.ptp(rows) + 1, H.shape[1]))
    np.add.at(strengths, rows - rows.min(), H)
    return Activations(strengths, int(rows.min()) if pitched else None)

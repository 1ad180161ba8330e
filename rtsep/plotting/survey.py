"""Running a separation, and keeping what there is to see of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.config.preset import Preset
from rtsep.engine.jit.simd import aligned
from rtsep.engine.mixer.controls import Controls
from rtsep.engine.mixer.mixer import Mixer, with_input
from rtsep.engine.nmf.divergences import divergence
from rtsep.engine.nmf.online import begin_hop, update_H
from rtsep.engine.processor.chain import Chain
from rtsep.engine.samples import as_samples
from rtsep.engine.sources.atoms import atom_notes
from rtsep.engine.stream.engine import Engine
from rtsep.engine.stream.state import Stream
from rtsep.io.model_file import as_model
from rtsep.offline.planning import make_plan
from rtsep.offline.run import run_whole_file
from rtsep.plotting.factors import Activations, Templates, blind_activations, known_activations, templates_of
from rtsep.plotting.spectrograms import COLUMNS, pooled

_PROBED_HOPS = 100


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
    learned: bool = False
    start: float = 0.0  # in the file, in seconds

    @property
    def end(self) -> float:
        return self.start + len(self.mixture) / self.sample_rate


def survey_templates(engine: Engine) -> Survey:
    return Survey(engine.sample_rate, {source.name: templates_of(source) for source in engine.own_sources()})


def survey_stream(mixture: Floats, sample_rate: int, preset: Preset, report: Callable[[float], None]) -> Survey:
    """The templates are those at the end. The costs are a mean over hops, each from the H of the hop before."""
    chain = Chain.from_preset(sample_rate, preset, as_model(preset.model), route="stereo", outputs=(1, 2))
    engine = chain.engine
    stream, delay, step = engine.stream, engine.latency, engine.stream.timing.step
    hops, heard = (math.ceil(frames / step) for frames in (len(mixture) + delay, len(mixture)))
    blocks = np.pad(mixture, (0, hops * step - len(mixture))).reshape(hops, step)
    outputs = []
    columns = np.arange(heard) * min(heard, COLUMNS) // heard
    hops_in = np.bincount(columns)
    solver, dictionary = stream.factorizer.solver, stream.factorizer.dictionary
    H, was_allowed = np.zeros((len(solver.H), len(hops_in))), np.zeros(len(solver.H), bool)
    costs = np.zeros(stream.iterations + 1)
    for hop, block in enumerate(blocks):
        signals = chain.make_signals(step)
        outputs.append((chain.process(as_samples(block[:, None]), signals=signals).mix, signals))
        report(hop / hops)
        if hop >= heard:
            continue
        level, allowed = float(stream.framer.V.sum()), solver.allowed[1 : 1 + solver.allowed[0]]
        H[allowed, columns[hop]] += solver.H[allowed] * (level / hops_in[columns[hop]])
        was_allowed[allowed] = True
        if level > 0 and hop % max(1, heard // _PROBED_HOPS) == 0:
            costs += level * replayed_costs(stream)

    survey = survey_templates(engine)
    notes = atom_notes(stream.strips.notes, dictionary)
    names = engine.names[: len(engine.names) - engine.spares]
    survey.activations = known_activations(names, H[was_allowed], dictionary.source[was_allowed], notes[was_allowed])
    stereo, signals = (np.concatenate(each)[delay : delay + len(mixture)] for each in zip(*outputs, strict=True))
    survey.stems = dict(zip(names, signals[:, :, 0].T, strict=False))
    survey.mixture, survey.stereo, survey.costs = mixture, stereo, costs
    return survey


def survey_whole_file(mixture: Floats, sample_rate: int, preset: Preset, report: Callable[[float], None]) -> Survey:
    separation = run_whole_file(mixture[:, None], sample_rate, preset, report)
    stems, names = separation.stems[:, :, 0], separation.sources
    stereo = (
        Mixer(Controls(preset.mixer.in_layout("stereo"), names), sample_rate)
        .process(with_input(stems, mixture[:, None]))
        .mix
    )
    survey = Survey(sample_rate, {}, mixture=mixture, stereo=stereo, costs=separation.costs, streamed=False)
    survey.stems = dict(zip(names, stems.T, strict=True))
    # The first and last frames are centred outside the signal.
    times = separation.times
    instants = np.linspace(0, len(mixture) / sample_rate, max(len(times), COLUMNS))
    nearest = np.rint(np.interp(instants, times, np.arange(len(times)))).astype(int)
    activations = [pooled(H[..., nearest]) for H in separation.activations]
    plan = make_plan(preset.settings, as_model(preset.model), sample_rate, 1)
    if plan.known:
        survey.templates = {source.name: templates_of(source) for source in plan.known}
        by_atom = np.concatenate([H[:, 0] for H in activations])
        notes = atom_notes(np.concatenate([source.notes for source in plan.known]), plan.dictionary)
        survey.activations = known_activations(list(survey.templates), by_atom, plan.dictionary.source, notes)
        return survey
    for name, W, H in zip(names, separation.templates, activations, strict=False):  # a residual has none
        survey.templates[name] = Templates(W.sum(axis=1), separation.frequencies)
        survey.activations[name] = blind_activations(H, survey.templates[name], separation.semitones)
    return survey


def replayed_costs(stream: Stream) -> Doubles:
    """Solve the stream's newest hop again on a copy of its solver, stopping to measure after each iteration."""
    arrays = {
        name: value for name, value in stream.factorizer.solver._asdict().items() if isinstance(value, np.ndarray)
    }
    copies: dict[str, Any] = {name: aligned(x) if x.dtype == np.float32 else x.copy() for name, x in arrays.items()}
    solver, dictionary = stream.factorizer.solver._replace(**copies), stream.factorizer.dictionary
    allowed = solver.allowed[1 : 1 + solver.allowed[0]]
    solver.H[allowed] = solver.last_H[allowed]
    solver.turn[-1] -= 1
    atoms = dictionary.atoms.reshape(len(solver.H), -1)
    size = np.float32(len(solver.V))  # the cost's floor expects a mean near 1

    def cost() -> float:
        H = solver.H * (size / max(solver.H.sum(), np.float32(1e-30)))
        return divergence(size * solver.V, H @ atoms, solver.cost.alpha, solver.cost.beta)

    begin_hop(solver, dictionary)
    costs = [cost()]
    for _ in range(stream.iterations):
        update_H(solver, dictionary)
        costs.append(cost())
    return np.array(costs)

"""The stream's kernels, each against its equation in NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsep.engine.dsp.bands import BANDS, CENTRES, PER_OCTAVE, WIDTHS
from rtsep.engine.nmf.dictionary import MAX_SHIFT, build_atoms, make_dictionary
from rtsep.engine.nmf.divergences import update_exponent
from rtsep.engine.nmf.online import Cost, begin_hop, make_solver, source_spectra, update_H
from rtsep.engine.nmf.online_adaptation import (
    gather,
    gather_eq,
    make_adaptation,
    make_eq_statistics,
    update_due_templates,
    update_eq,
    update_template,
)
from rtsep.engine.nmf.products import compose, correlate

COSTS = pytest.mark.parametrize(("alpha", "beta"), [(1, 1), (1, 2), (1, 0), (0.5, 1.5)])
TEMPLATES, REACHES = (2, 3), (2, 0)  # two sources: 2 × 5 + 3 atoms


def spectra(rng, *shape):
    """Peaky rows of (τ, bands) that each add up to 1."""
    values = rng.random((*shape, 3, BANDS)) ** 4 + 0.02
    return (values / values.sum(axis=(-2, -1), keepdims=True)).astype(np.float32)


def model_of(seed, alpha=1, beta=1, **options):
    """A dictionary, and a solver at the start of a hop in which every atom sounds."""
    rng = np.random.default_rng(seed)
    dictionary = make_dictionary([spectra(rng, count) for count in TEMPLATES], REACHES, BANDS, **options)
    atoms = len(dictionary.atoms)
    cost = Cost(float(alpha), float(beta), update_exponent(float(alpha), float(beta)), 0.0, 0.0)
    solver = make_solver(dictionary, cost)
    solver.V[:] = 0.8 * rng.dirichlet(np.full(atoms, 5)) @ rows(dictionary) + 0.2 * spectra(rng).ravel()
    solver.H[:] = rng.dirichlet(np.full(atoms, 5))
    begin_hop(solver, dictionary)
    return dictionary, solver


def rows(dictionary):
    return dictionary.atoms.reshape(len(dictionary.atoms), -1).astype(float)


def shift_matrix(steps):
    """(from, to): read the spectrum at lower frequencies, keeping a partial's power."""
    identity = np.eye(BANDS) / np.sqrt(WIDTHS)
    return np.array([np.interp(CENTRES * 2 ** (-steps / PER_OCTAVE), CENTRES, row) for row in identity]) * WIDTHS**0.5


def gradient_halves(solver, dictionary):
    V, model, (alpha, beta, *_) = solver.V.astype(float), solver.H @ rows(dictionary), solver.cost
    return V**alpha * model ** (beta - 2), model ** (alpha + beta - 2)


@given(st.sets(st.integers(0, 12)))
def test_the_products_take_any_list_of_atoms(chosen):
    dictionary, solver = model_of(0)
    listed, column, out = np.array(sorted(chosen), np.int64), np.ones_like(solver.V), np.full_like(solver.H, -1)
    compose(dictionary.packed_atoms, listed, solver.H, column)
    np.testing.assert_allclose(column, solver.H[listed] @ rows(dictionary)[listed], rtol=1e-5)
    correlate(dictionary.packed_atoms, listed, solver.V, out)
    expected = np.where(np.isin(np.arange(len(out)), listed), rows(dictionary) @ solver.V, -1)
    np.testing.assert_allclose(out, expected, rtol=1e-5)


def test_an_atom_is_its_template_shifted_then_equalised():
    dictionary, _ = model_of(1, spectral_adaptation=True)
    rng = np.random.default_rng(2)
    for equalisation in (dictionary.eq, dictionary.M):
        equalisation[:] = rng.uniform(0.5, 2, equalisation.shape)
    build_atoms(dictionary, 1)
    for atom, steps in zip(range(5, 10), range(-2, 3), strict=True):
        expected = dictionary.W[1] @ shift_matrix(steps) * dictionary.eq[0] * dictionary.M[atom]
        np.testing.assert_allclose(dictionary.atoms[atom], expected / expected.sum(), rtol=5e-3)  # in bfloat16


@pytest.mark.parametrize("steps", [-MAX_SHIFT, -1, 5, MAX_SHIFT])
@pytest.mark.parametrize("band", [20, 50, 150])
def test_a_shift_moves_a_partial_by_its_interval_among_linear_and_logarithmic_bands(band, steps):
    template = np.zeros((1, 3, BANDS), np.float32)
    template[:, :, band - 1 : band + 2] = 1 / 9
    atom = make_dictionary([template], [MAX_SHIFT], BANDS).atoms[MAX_SHIFT + steps, 0]
    assert np.average(CENTRES, weights=atom) == pytest.approx(CENTRES[band] * 2 ** (steps / PER_OCTAVE), rel=0.005)


@COSTS
def test_the_H_update_is_the_multiplicative_one_with_a_longer_step(alpha, beta):
    dictionary, solver = model_of(3, alpha, beta)
    up, down = (rows(dictionary) @ half for half in gradient_halves(solver, dictionary))
    expected = solver.H * (up / down) ** (1.5 * solver.cost.exponent)
    update_H(solver, dictionary)
    np.testing.assert_allclose(solver.H, expected / expected.sum(), rtol=1e-3)


def test_H_finds_the_atoms_that_sound_and_the_others_leave_the_active_set():
    _, solver = model_of(4)
    sparse = np.random.default_rng(4).dirichlet(np.full(720, 0.02), 13).reshape(13, 3, BANDS)
    dictionary = make_dictionary([sparse[:10], sparse[10:]], [0, 0], BANDS)
    for sounding in ([1, 11], [7, 12]):
        solver.V[:] = [0.3, 0.7] @ rows(dictionary)[sounding]
        begin_hop(solver, dictionary)
        for _ in range(100):
            update_H(solver, dictionary)
        assert solver.active_set[: solver.active_count[0]].tolist() == np.flatnonzero(solver.H).tolist() == sounding
        np.testing.assert_allclose(solver.H[sounding], [0.3, 0.7], atol=1e-3)


def test_a_sources_spectrum_is_its_part_of_the_newest_frame():
    dictionary, solver = model_of(5)
    found = np.zeros((2, BANDS), np.float32)
    source_spectra(solver, dictionary, found)
    expected = [(solver.H * (dictionary.source == source)) @ dictionary.atoms[:, 0] for source in range(2)]
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def adaptation_of(dictionary, solver, anchor_weight, seconds):
    adaptation = make_adaptation(dictionary, solver, (dictionary.W.copy(),) * 2, 3)
    adaptation.anchor_weight[:] = anchor_weight
    gather(adaptation, solver, dictionary, np.zeros((2, BANDS), np.float32), seconds)
    return adaptation


@COSTS
def test_the_W_update_shifts_the_gradient_back_and_is_pulled_to_its_anchor(alpha, beta):
    dictionary, solver = model_of(6, alpha, beta)
    W, H, anchor_weight, seconds = dictionary.W[0].astype(float), solver.H[:5].astype(float), 0.25, 2.0
    back = sum(h * shift_matrix(steps).T for h, steps in zip(H, range(-2, 3), strict=True))
    up, down = (half.reshape(W.shape) @ back for half in gradient_halves(solver, dictionary))
    free = W * np.clip(up / down, 1 / 4, 4) ** solver.cost.exponent
    step = seconds * H.sum() / (seconds * H.sum() + 0.3)

    adaptation = adaptation_of(dictionary, solver, anchor_weight, seconds)
    update_template(adaptation, dictionary, 0, solver.cost.exponent)
    np.testing.assert_allclose(dictionary.W[0], W + step * (1 - anchor_weight) * (free / free.sum() - W), rtol=2e-3)
    assert not adaptation.evidence[:5].any()
    assert adaptation.free_rows[0] == np.count_nonzero(adaptation.evidence) > 0


def test_each_template_is_updated_once_a_block_and_only_on_evidence():
    dictionary, solver = model_of(7)
    solver.H[-1] = 0
    adaptation, changed = adaptation_of(dictionary, solver, 0.5, 1.0), []
    for _ in range(2 * adaptation.block_hops):
        before = dictionary.W.copy()
        update_due_templates(adaptation, solver, dictionary)
        changed.append(np.flatnonzero((before != dictionary.W).any(axis=(1, 2))).tolist())
    assert changed == [[0, 3], [1], [2], [], [], []]


def test_the_eq_takes_half_a_smoothed_update():
    rng = np.random.default_rng(8)
    parts, V = spectra(rng)[:2], spectra(rng)[0] * np.linspace(2, 0.5, BANDS, dtype=np.float32)
    evidence, eq = make_eq_statistics(2), np.ones((2, BANDS), np.float32)
    for source, part in enumerate(parts):
        gather_eq(evidence, source, part, V, parts.sum(axis=0), 1.5)
        update_eq(evidence, source, eq[source])
    smoothing = np.maximum(1 - abs(np.arange(BANDS) - np.arange(BANDS)[:, None]) / 49, 0)
    wanted, given_ = (1.5 * each @ smoothing + 0.002 for each in (parts * V / parts.sum(axis=0), parts))
    np.testing.assert_allclose(eq, np.sqrt(wanted / given_), rtol=1e-4)
    assert not np.any([evidence.observed, evidence.modelled])

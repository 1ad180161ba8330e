"""The compiled network's pace and symmetry. tests/training holds it to PyTorch's output."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtsep.engine.jit.roster import full_roster
from rtsep.engine.jit.simd import aligned
from rtsep.engine.networks.refiner.cues import LONG, Cues, make_cues
from rtsep.engine.networks.refiner.network import make_refiner, refine
from rtsep.engine.networks.refiner.traits import Traits, make_traits
from rtsep.engine.networks.refiner.weights import load_weights


@pytest.fixture(scope="module")
def reference():
    """Random traits of four sources, and twenty steps of cues in which nothing is an onset."""
    rng = np.random.default_rng(0)
    cues = {f"cues.{name}": rng.random((20, *cue.shape)) for name, cue in make_cues(4)._asdict().items()}
    cues["cues.mixture"][:, LONG] = cues["cues.mixture"][0, LONG]
    return cues | {f"traits.{name}": rng.random(each.shape) for name, each in make_traits(4, 0)._asdict().items()}


def masks_of(*arguments, **options):
    return refined(*arguments, **options)[1]


def refined(reference, order, substeps=1):
    """The refiner and its masks, (steps, sources, bands), with the sources in this order."""
    refiner, masks = make_refiner(load_weights(), full_roster(len(order)), substeps), []
    traits = Traits(*(aligned(reference[f"traits.{name}"][order]) for name in Traits._fields))
    steps = zip(*(reference[f"cues.{name}"] for name in Cues._fields), strict=True)
    for step, (mixture, notes, shares, pitches) in enumerate(steps):
        for run in range(step * substeps, (step + 1) * substeps):
            refine(refiner, Cues(*map(aligned, (mixture, notes, shares[order], pitches[order]))), traits, run)
        masks.append(refiner.masks.copy())
    return refiner, np.array(masks)


def test_tokens_that_are_held_serve_the_runs_between_their_updates(reference):
    order = list(range(len(reference["traits.flags"])))
    np.testing.assert_allclose(masks_of(reference, order, substeps=2), masks_of(reference, order), atol=1e-6)


@settings(max_examples=5)
@given(st.permutations(range(3)))
def test_the_sources_order_does_not_matter_and_the_masks_add_up(reference, order):
    masks = masks_of(reference, order)
    np.testing.assert_allclose(masks, masks_of(reference, [0, 1, 2])[:, order], atol=1e-4)
    np.testing.assert_allclose(masks.sum(axis=1), 1, atol=1e-5)


@pytest.mark.parametrize(("change", "is_updated"), [(0.03, False), (-0.5, False), (0.1, True)])
def test_held_tokens_are_updated_at_an_onset_and_their_memory_waits(reference, change, is_updated):
    refiner = make_refiner(load_weights(), full_roster(3), substeps=2)
    traits = Traits(*(aligned(reference[f"traits.{name}"]) for name in Traits._fields))
    cues = Cues(*(aligned(reference[f"cues.{name}"][0]) for name in Cues._fields))
    refine(refiner, cues, traits, 0)
    tokens, memory = refiner.tokens.copy(), refiner.memory.copy()
    cues.mixture[LONG] += change
    refine(refiner, cues, traits, 1)
    assert (refiner.tokens != tokens).any() == is_updated
    np.testing.assert_array_equal(refiner.memory, memory)


def test_the_memory_keeps_its_trained_pace(reference):
    slow, fast = (refined(reference, [0, 1], substeps)[0].memory for substeps in (1, 3))
    assert slow.any()
    np.testing.assert_array_equal(fast, slow)

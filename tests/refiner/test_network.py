"""The compiled network, against what PyTorch gave for the same cues and weights."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtsep.jit.roster import full_roster
from rtsep.jit.simd import aligned
from rtsep.refiner.cues import Cues
from rtsep.refiner.network import make_refiner, refine
from rtsep.refiner.traits import Traits
from rtsep.refiner.weights import load_weights

REFERENCE = Path(__file__).parents[1] / "samples" / "refiner-reference.npz"  # tools/training writes it


@pytest.fixture(scope="module")
def reference():
    with np.load(REFERENCE) as stored:
        return dict(stored)


def masks_of(reference, order, substeps=1, token_runs=1):
    """(steps, sources, bands), with the sources in this order. Each step is given to every substep."""
    refiner, masks = make_refiner(load_weights(), full_roster(len(order)), substeps, token_runs), []
    traits = Traits(*(aligned(reference[f"traits.{name}"][order]) for name in Traits._fields))
    for mixture, notes, shares, pitches in zip(*(reference[f"cues.{name}"] for name in Cues._fields), strict=True):
        for substep in range(substeps):
            refine(refiner, Cues(*map(aligned, (mixture, notes, shares[order], pitches[order]))), traits, substep)
        masks.append(refiner.masks.copy())
    return np.array(masks)


def test_the_masks_are_pytorchs(reference):
    masks = masks_of(reference, list(range(len(reference["traits.flags"]))))
    assert abs(masks - reference["masks"]).max() < 0.002  # it is stored in 16 bits
    assert abs(masks - reference["cues.shares"] ** 2).mean() > 0.03  # the network has changed something


def test_tokens_that_are_held_serve_the_runs_between_their_updates(reference):
    order = list(range(len(reference["traits.flags"])))
    np.testing.assert_allclose(
        masks_of(reference, order, substeps=2, token_runs=2), masks_of(reference, order), atol=1e-6
    )


@settings(max_examples=5)
@given(st.permutations(range(3)))
def test_the_sources_order_does_not_matter_and_the_masks_add_up(reference, order):
    masks = masks_of(reference, order)
    np.testing.assert_allclose(masks, masks_of(reference, [0, 1, 2])[:, order], atol=1e-4)
    np.testing.assert_allclose(masks.sum(axis=1), 1, atol=1e-5)


def test_each_phase_has_a_memory_of_its_own(reference):
    np.testing.assert_array_equal(masks_of(reference, [0, 1], substeps=3), masks_of(reference, [0, 1]))

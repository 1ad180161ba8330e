import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtsep.engine.jit.matrices import ROWS, affine
from rtsep.engine.jit.simd import LANES


@given(
    st.integers(1, 3),
    st.integers(1, 40),
    st.integers(1, 5),
    st.booleans(),
    st.booleans(),
    st.sampled_from([0, -np.inf]),
)
def test_affine_is_numpys(rows, depth, width, transposed, one_start, floor):
    rng, rows, width = np.random.default_rng(depth), rows * ROWS, width * LANES
    shapes = ((rows, depth), (depth, width), (1 if one_start else rows, width), (rows, width))
    inputs, weights, start, out = (rng.standard_normal(shape, np.float32) for shape in shapes)
    affine(inputs.T.copy() if transposed else inputs, transposed, weights, start, np.float32(floor), out)
    np.testing.assert_allclose(out, np.maximum(start + inputs @ weights, floor), atol=1e-4)

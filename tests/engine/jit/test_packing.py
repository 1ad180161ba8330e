import numpy as np

from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.packing import load_packed, packed_zeros, store_packed, unpacked
from rtsep.engine.jit.simd import LANES, load, store


@kernel
def round_trip(values, packed, out):
    for at in range(0, values.size, LANES):
        store_packed(packed, at, load(values, at))
        store(out, at, load_packed(packed, at))


def test_values_keep_their_places_and_round_to_eight_bits_without_bias():
    rng = np.random.default_rng(0)
    values = (rng.choice([-1, 1], (50, 48)) * 10 ** rng.uniform(-20, 20, (50, 48))).astype(np.float32)
    packed, out = packed_zeros(*values.shape), np.empty_like(values)
    round_trip(values, packed, out)
    np.testing.assert_array_equal(out, unpacked(packed))
    np.testing.assert_allclose(out, values, rtol=2**-8)
    assert abs(np.mean(out / values - 1)) < 1e-4

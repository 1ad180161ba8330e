import numpy as np
import pytest

from rtsep.engine.dsp.fourier import fast_length, forward, inverse, plan_fourier
from rtsep.engine.jit.simd import aligned, aligned_zeros


@pytest.mark.parametrize("wanted", [1, 743, 1486, 2048, 2973, 4096, 4459, 8917, 13000, 17833])
def test_agrees_with_numpy_and_inverts(wanted):
    length = fast_length(wanted)
    plan = plan_fourier(length)
    samples, window = np.random.default_rng(wanted).normal(size=(2, length))
    spectrum = aligned_zeros(2, plan.bins)
    forward(plan, aligned(samples), aligned(window), spectrum)
    expected = np.pad(np.fft.rfft(samples * window), (0, 15))
    assert length >= wanted
    np.testing.assert_allclose(spectrum[0] + 1j * spectrum[1], expected, atol=2e-6 * np.sqrt(length))
    for count in (32, 96, 416, length):
        tail = aligned_zeros(count)
        plan.work[:] = np.nan  # what the pruned passes leave out must not be read
        inverse(plan, spectrum, tail)
        np.testing.assert_allclose(tail, (samples * window)[-count:], atol=1e-5)

import numpy as np
import pytest

from rtsep.engine.dsp.masks import MASKS, SHARING, fill_masks


def masks_of(spectra, mixture, kind, exponent=2.0, peak=0.0):
    masks = np.empty_like(spectra)
    fill_masks(
        np.arange(len(spectra)), spectra, mixture, MASKS.index(kind), exponent, 0.4, peak, masks, np.empty_like(mixture)
    )
    return masks


def test_each_mask_follows_its_equation():
    rng = np.random.default_rng(0)
    spectra, mixture = rng.lognormal(size=(3, 77)).astype("f4"), rng.lognormal(size=77).astype("f4")
    expected = {
        "none": spectra / mixture,
        "spectral": spectra / mixture.max(),
        "cross": spectra / spectra.sum(0),
        "binary": spectra == spectra.max(0),
        "threshold": spectra / spectra.sum(0) > 0.4,
    }
    for kind, masks in expected.items():
        np.testing.assert_allclose(masks_of(spectra, mixture, kind), masks, rtol=1e-5, err_msg=kind)
    np.testing.assert_allclose(masks_of(spectra, mixture, "spectral", peak=100.0), spectra / 100, rtol=1e-5)
    for exponent in (0.3, 1.0, 2.0, 7.5):
        masks = spectra**exponent / (spectra**exponent).sum(0)
        np.testing.assert_allclose(masks_of(spectra, mixture, "wiener", exponent), masks, rtol=1e-4)


@pytest.mark.parametrize("kind", SHARING)
@pytest.mark.parametrize("exponent", [0.1, 2.0, 10.0])
def test_sharing_masks_add_up_to_one_at_any_level(kind, exponent):
    spectra = np.float32([[0, 1, 1e-25, 1e25, 0], [0, 1, 2e-25, 3e25, 1e20]])
    np.testing.assert_allclose(masks_of(spectra, spectra.sum(0), kind, exponent).sum(0), 1, rtol=1e-6)

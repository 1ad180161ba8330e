"""Building plugins as a user does, and what the library says that they should play."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import rtsep

# .ci/run names the Python that has the wheel installed.
BUILDER = os.environ.get("RTSEP_WHEEL_PYTHON", sys.executable)

ODD_NAME = "Dúo #1 %d & «𝄞»"
ODD_SOURCES = ("1st violin", "čello's 𝄢")


def needs(*tools):
    """Programs or Python modules."""
    missing = [tool for tool in tools if not (shutil.which(tool) or importlib.util.find_spec(tool))]
    return pytest.mark.skipif(bool(missing) and not os.environ.get("CI"), reason=f"needs {', '.join(missing)}")


class Built(NamedTuple):
    lv2: Path
    vst3: Path

    def binary(self, kind):
        return next(getattr(self, kind).rglob("*.so"))

    def state(self, kind):
        return next(getattr(self, kind).rglob("state.bin"))

    def copied(self, folder):
        return Built(*(shutil.copytree(bundle, folder / bundle.name) for bundle in self))


def build(folder, *words, **environment):
    command = [BUILDER, "-m", "rtsep", "plugin", *words]
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return Built(next(folder.glob("*.lv2")), next(folder.glob("*.vst3")))


class Library:
    """The library's mix and its stems side by side, as the LV2 outputs have them."""

    def __init__(self, sample_rate, sources=4, inputs=1, **options):
        outputs = range(1, inputs * sources + 1)
        self._mix = rtsep.Processor(sample_rate, inputs=inputs, route="stereo", **options)
        self._stems = rtsep.Processor(sample_rate, inputs=inputs, route="sources", outputs=outputs, **options)
        self.latency = self._mix.latency

    def set(self, *source, **values):
        self._mix.set(*source, **values)
        self._stems.set(*source, **values)

    def process(self, samples):
        return np.hstack([self._mix.process(samples), self._stems.process(samples)])


def random_blocks(samples, seed=0):
    """From empty to several thousand frames."""
    sizes = (2 ** np.random.default_rng(seed).uniform(-1, 12, len(samples))).astype(int)
    cuts = np.cumsum(sizes)
    return np.split(samples, cuts[cuts < len(samples)])


def delayed(samples, frames):
    return np.concatenate([np.zeros_like(samples[:frames]), samples[: len(samples) - frames]])


def in_stereo(mono):
    return np.stack([mono, 0.5 * delayed(mono, 200)], axis=1)


def doubled(mono):
    return np.stack([mono, mono], axis=1)


def assert_same(actual, expected, tolerance=1e-6):
    assert np.abs(expected).max() > 1000 * tolerance
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)

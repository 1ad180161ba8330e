import numpy as np
import pytest
import soxr

import rtsep
from tests.hosts.plugin.building import ODD_NAME, ODD_SOURCES, build
from tests.hosts.plugin.juce_host import Vst3
from tests.hosts.plugin.lilv_host import Lv2

ODD_PRESET = f"""
model = "duo.npz"
[settings]
latency = "lowest"
[mixer]
route = "sources"
width = 1.5
[mixer.sources."{ODD_SOURCES[0]}"]
gain = -3
pan = 0
spread = 0.5
output = 7
"""


@pytest.fixture(scope="session")
def music(piece):
    """Two seconds of the piece, at any rate."""
    excerpt = piece.mixture[piece.sample_rate : 3 * piece.sample_rate]
    return lambda rate: soxr.resample(excerpt, piece.sample_rate, rate).astype(np.float32)


@pytest.fixture(scope="session")
def default(tmp_path_factory):
    return build(tmp_path_factory.mktemp("default"))


@pytest.fixture(scope="session")
def with_spare(tmp_path_factory):
    return build(tmp_path_factory.mktemp("spare"), "--sources", "bass,drums", "--spare", "1")


@pytest.fixture(params=["lv2", "vst3"])
def load(request):
    """Opens a build's plugin, of each format in turn, in another project's host."""
    return lambda built, rate=48000: Lv2(built.lv2, rate) if request.param == "lv2" else Vst3(built.vst3, rate)


@pytest.fixture(scope="session")
def odd(tmp_path_factory, piece):
    """A plugin with a preset, a model and awkward names, and the preset's file."""
    folder = tmp_path_factory.mktemp("odd")
    parts = (piece.parts[part][: 6 * piece.sample_rate] for part in ("high", "low"))
    rtsep.learn(dict(zip(ODD_SOURCES, parts, strict=True)), piece.sample_rate).save(folder / "duo.npz")
    (folder / "duo.toml").write_text(ODD_PRESET, encoding="utf-8")
    return build(folder, "--preset", "duo.toml", "--name", ODD_NAME), folder / "duo.toml"

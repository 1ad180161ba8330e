"""One processor is behind the library, live audio, files and the plugin, so they give the same samples."""

import io
import subprocess
import sys

import numpy as np
import soundfile

import rtsep
from tests.hosts.live.bench import BUFFER, RATE, Bench
from tests.hosts.plugin.building import assert_same, needs
from tests.hosts.plugin.lilv_host import Lv2

pytestmark = needs("cc", "lv2apply")


def test_an_upmix_with_moved_controls_is_the_same_in_all_four(default, music):
    samples, processor, bench = 0.5 * music(RATE), rtsep.Processor(RATE), Bench()
    for each in (processor, bench.processor):
        each.set("drums", gain=-12)
        each.set("high", pan=0.5)
    expected = processor.process(samples)

    assert np.array_equal(bench.play(samples)[BUFFER:], expected[:-BUFFER])

    # From a pipe, since a file would get a first pass.
    soundfile.write(wav := io.BytesIO(), samples, RATE, "FLOAT", format="WAV")
    command = [sys.executable, "-m", "rtsep", "upmix", "-", "-o", "-", "--gain", "drums=-12", "--pan", "high=0.5"]
    done = subprocess.run([*command, "--depth", "float"], input=wav.getvalue(), capture_output=True, check=True)
    written = soundfile.read(io.BytesIO(done.stdout), dtype="float32")[0]
    assert np.array_equal(written[: -processor.latency], expected[processor.latency :])

    with Lv2(default.lv2, RATE) as plugin:
        plugin.set(drums_gain=-12, high_pan=0.5)
        assert_same(plugin.process(samples)[:, :2], expected)

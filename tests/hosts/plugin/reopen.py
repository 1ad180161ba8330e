"""A host in a process of its own: python -m tests.hosts.plugin.reopen BUNDLE RATE SESSION INPUT.npy OUTPUT.npy"""

import sys
from pathlib import Path

import numpy as np

from tests.hosts.plugin.juce_host import Vst3
from tests.hosts.plugin.lilv_host import Lv2

if __name__ == "__main__":
    bundle, rate, session, source, target = map(Path, sys.argv[1:])
    with (Lv2 if bundle.suffix == ".lv2" else Vst3)(bundle, int(rate.name)) as plugin:
        plugin.restore(session.read_bytes())
        np.save(target, plugin.process(np.load(source)))

"""A show with no audio device."""

from pathlib import Path

import numpy as np
import pytest

from rtsep import RtsepError
from rtsep.cli.show.show import Show
from rtsep.engine.config.preset import Preset
from tests.hosts.live.rig import read_take


def test_it_runs_silently_only_where_it_may_and_says_so(song, piece, capsys):
    options = {"input": Path("song.wav"), "rate": piece.sample_rate, "record": Path("take")}
    with pytest.raises(RtsepError):
        Show(Preset(), {"output": "no such device"}, **options).run()
    assert Show(Preset(), {"output": "no such device"}, **options, may_be_silent=True).run().status().dropouts == 0
    assert "no audio device, so this runs silently" in capsys.readouterr().err
    np.testing.assert_allclose(read_take(Path("take"))["input"], song, atol=1e-6)

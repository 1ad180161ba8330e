from pathlib import Path

import numpy as np
import soundfile

from rtsep.cli.demo import INSTRUMENTS


def test_the_demo_writes_what_it_says_and_what_it_says_is_true(cli, piece):
    Path("rtsep-demo").mkdir()
    said = cli("demo").succeeded().out
    folder = Path("rtsep-demo-2")
    assert "stereo.wav" in said
    assert (folder / "demo.png").read_bytes().startswith(b"\x89PNG")

    for instrument, (name, part) in zip(INSTRUMENTS, piece.parts.items(), strict=True):
        stem = soundfile.read(folder / "stems" / f"{instrument}.wav")[0]
        likeness = {other: np.corrcoef(stem, piece.parts[other])[0, 1] for other in piece.parts}
        assert max(likeness, key=likeness.get) == name
        assert np.corrcoef(stem, part)[0, 1] > np.corrcoef(piece.mixture, part)[0, 1]

    left, right = soundfile.read(folder / "stereo.wav")[0].T
    np.testing.assert_allclose((left + right) / 2, piece.mixture, atol=1e-5)
    place = {name: (right - left) / 2 @ part / (part @ part) for name, part in piece.parts.items()}
    assert place["low"] * place["high"] < 0
    assert max(abs(place["bass"]), abs(place["drums"])) < min(abs(place["low"]), abs(place["high"]))

    cli("demo", "-o", folder).refused("--force")

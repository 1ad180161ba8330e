from pathlib import Path

import mido
import numpy as np
import soundfile

from rtsep.cli.demo import INSTRUMENTS
from rtsep.cli.synth import piece as demo_piece


def test_the_demo_writes_what_it_says_and_what_it_says_is_true(cli, piece):
    Path("rtsep-demo").mkdir()
    said = cli("demo").succeeded().out
    folder = Path("rtsep-demo-2")
    assert "stereo.wav" in said
    assert (folder / "demo.png").read_bytes().startswith(b"\x89PNG")

    parts = {**piece.parts, "singer": demo_piece.singer()}
    mixture = sum(parts.values())
    for instrument, (name, part) in zip(INSTRUMENTS, parts.items(), strict=True):
        stem = soundfile.read(folder / "stems" / f"{instrument}.wav")[0]
        likeness = {other: np.corrcoef(stem, parts[other])[0, 1] for other in parts}
        assert max(likeness, key=likeness.get) == name
        assert np.corrcoef(stem, part)[0, 1] > np.corrcoef(mixture, part)[0, 1]

    tracks = {track.name: track for track in mido.MidiFile(folder / "notes.mid").tracks}
    for instrument, opening in {"bass": [33, 33, 40, 33, 29], "flute": [76, 79, 81]}.items():
        assert [each.note for each in tracks[instrument] if each.type == "note_on"][: len(opening)] == opening

    left, right = soundfile.read(folder / "stereo.wav")[0].T
    np.testing.assert_allclose((left + right) / 2, mixture, atol=1e-5)
    place = dict(zip(parts, np.linalg.lstsq(np.transpose([*parts.values()]), (right - left) / 2)[0], strict=True))
    assert place["low"] * place["high"] < 0
    assert max(abs(place[name]) for name in ("bass", "drums", "singer")) < min(abs(place["low"]), abs(place["high"]))

    cli("demo", "-o", folder).refused("--force")

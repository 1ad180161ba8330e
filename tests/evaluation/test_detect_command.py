import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

import rtsep


@pytest.fixture(scope="module")
def files(piece, tmp_path_factory):
    """A take in which the bass plays for 3 s and the flute from 2 to 5 s, and a model that also knows the drums."""
    folder, rate, parts = tmp_path_factory.mktemp("detect"), piece.sample_rate, piece.parts
    time = np.arange(6 * rate) / rate
    take = parts["bass"][: len(time)] * (time < 3) + parts["high"][: len(time)] * (abs(time - 3.5) < 1.5)
    soundfile.write(folder / "take.wav", np.c_[take, -take], rate)
    clips = {"bass": parts["bass"], "[b]flûte": parts["high"], "drums": parts["drums"]}
    rtsep.learn({name: clip[6 * rate :] for name, clip in clips.items()}, rate).save(folder / "trio.npz")
    return folder / "take.wav", "--model", folder / "trio.npz"


def test_it_finds_who_plays_when_and_leaves_out_who_never_does(cli, files):
    report = json.loads(cli("detect", *files, "--format", "json").succeeded().out)
    assert report["seconds"] == 6
    assert [event["source"] for event in report["events"]] == ["bass", "[b]flûte"]
    np.testing.assert_allclose([[each["start"], each["end"]] for each in report["events"]], [[0, 3], [2, 5]], atol=0.25)


def test_the_timeline_is_printed_and_the_file_is_kept(cli, files):
    printed = cli("detect", *files, "-o", "who.csv").succeeded().out
    assert [line.split()[0] for line in printed.splitlines()[1:3]] == ["bass", "[b]flûte"]
    assert "drums" not in printed
    assert Path("who.csv").read_text("utf-8-sig").splitlines()[2].endswith(",[b]flûte")
    cli("detect", *files, "-o", "who.csv").refused("--force")


@pytest.mark.parametrize("frames", [1, 8000])
def test_nothing_plays_in_silence(cli, frames):
    soundfile.write("silence.wav", np.zeros(frames), 8000)
    assert "Nothing plays" in cli("detect", "silence.wav", "--sources", "bass,drums").succeeded().out


def test_what_cannot_be_written_is_refused(cli, files):
    cli("detect", *files, "-o", "who.doc").refused(".csv", "--format")
    cli("detect", *files, "--format", "xml").refused("labels")
    cli("detect", *files, "-o", files[0], "--format", "csv", "--force").refused("is an input")

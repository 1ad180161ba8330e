import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

RATE = 16000
SAMPLE = Path(__file__).parents[1] / "samples" / "evaluation-1.json"
A, B, HISS = soxr.resample(np.random.default_rng(0).normal(0, 0.1, (RATE // 2, 3)), RATE // 2, RATE).T


def write(folder, stems, rate=RATE):
    Path(folder).mkdir(exist_ok=True)
    for name, samples in stems.items():
        soundfile.write(Path(folder, name), samples, rate, "FLOAT" if name.endswith("wav") else None)


@pytest.fixture(autouse=True)
def true_stems(cli):
    write("true", {"bass.wav": A, "voice.wav": B})


def test_the_json_is_that_of_the_stored_sample(cli):
    write("true", {"rest.wav": 0 * A, "hiss.wav": HISS / 4})
    write("out", {"bass.wav": np.tanh(A + B / 10 + HISS / 20), "source_2.wav": np.tanh(B + A / 3)})
    outcome = cli("evaluate", "true", "out", "--noise", "true/hiss.wav", "--json").succeeded()
    sample = json.loads(SAMPLE.read_text(), parse_float=lambda text: pytest.approx(float(text), rel=0.01))
    assert json.loads(outcome.out) == sample


def test_the_tables_show_names_as_they_are_and_skip_other_files(cli):
    write("out", {"[red]x.wav": B + A / 10, "BASS.flac": A + B / 10, "mixture.wav": A + B})
    Path("out/notes.txt").write_text("take 2")
    Path("out/._BASS.flac").write_text("metadata")
    outcome = cli("evaluate", "true", "out").succeeded()
    rows = [line.split() for line in outcome.out.splitlines()]
    assert rows[1] == ["reference", "estimate", "SDR", "SIR", "SAR", "SI-SDR", "SI-SDRi"]
    assert [row[:2] for row in rows[2:4]] == [["bass", "BASS"], ["voice", "[red]x"]]
    assert float(rows[4][-1]) == pytest.approx(20, abs=0.3)
    assert outcome.err == ""


def test_a_mixture_file_is_the_baseline_of_the_improvement(cli):
    write("true", {"mixture.wav": A + B / 10})
    write("out", {"bass.wav": A + B / 10, "voice.wav": B})
    report = json.loads(cli("evaluate", "true", "out", "--json", "--no-peaq").succeeded().out)
    assert list(report["stems"]) == ["bass", "voice"]
    assert report["stems"]["bass"]["si_sdr_improvement"] == pytest.approx(0)
    assert report["mean"]["peaq"] is None


def test_estimates_at_another_rate_are_resampled(cli):
    write("out", {"bass.wav": soxr.resample(A, RATE, 48000), "voice.wav": soxr.resample(B, RATE, 48000)}, 48000)
    outcome = cli("evaluate", "true", "out", "--json").succeeded()
    assert "from 48000 Hz" in outcome.err
    assert json.loads(outcome.out)["mean"]["si_sdr"] > 40


@pytest.mark.parametrize("stems", [{"bass.wav": A}, {"bass.wav": A, "voice.wav": 0 * B}])
def test_losing_a_stem_leaves_no_mean(cli, stems):
    write("out", stems)
    outcome = cli("evaluate", "true", "out", "--json").succeeded()
    assert "'voice' was not scored" in outcome.err
    assert set(json.loads(outcome.out)["mean"].values()) == {None}
    assert "nan" not in cli("evaluate", "true", "out").succeeded().out.lower()


def test_folders_that_cannot_be_scored_are_refused(cli):
    cli("evaluate", "true", "out").refused("out is not a folder")
    write("out", {})
    cli("evaluate", "true", "out").refused("holds no stems")
    write("out", {"bass.wav": A, "bass.flac": A})
    cli("evaluate", "true", "out").refused("both the stem 'bass'")

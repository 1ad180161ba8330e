import csv
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.io.audio.media import needs_ffmpeg
from tools.training.gathering import RECORDINGS, gather_audio

HEADER = "file\tsource\trevision\tpath\tstart\tseconds\n"


@pytest.fixture
def source(tmp_path):
    """A repository whose first commit holds half a second of silence and two of a stereo tone."""
    (folder := tmp_path / "owner" / "sounds").mkdir(parents=True)
    tone = np.pad(0.1 * np.sin(2 * np.pi * 440 * np.arange(96000) / 48000), (24000, 0))
    soundfile.write(folder / "a tone.wav", np.stack([tone, tone / 2], axis=1), 48000)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for words in ("init", "add .", "commit -m add", "tag first", "rm *.wav", "commit -m remove"):
        subprocess.run([*git, *words.split()], check=True, capture_output=True)
    return folder


@needs_ffmpeg
def test_recordings_are_taken_at_their_revision_and_prepared_alike(source, tmp_path):
    rows = [f"{file}\t{source}\tfirst\ta tone.wav\t0\t1.5\n" for file in ("notes/a.ogg", "rooms/a.flac")]
    (table := tmp_path / "table.tsv").write_text(HEADER + "".join(rows))
    gather_audio(tmp_path / "audio", tmp_path / "clones", table)
    for file, silent_seconds in {"notes/a.ogg": 0, "rooms/a.flac": 0.5}.items():
        samples, rate = soundfile.read(tmp_path / "audio" / file)
        assert (samples.shape, rate) == ((66150,), 44100)
        assert abs(samples).max() == pytest.approx(0.8, abs=0.05)
        assert np.argmax(abs(samples) > 0.1) / rate == pytest.approx(silent_seconds, abs=0.002)


def test_a_missing_recording_is_named(source, tmp_path):
    (table := tmp_path / "table.tsv").write_text(f"{HEADER}a.ogg\t{source}\tfirst\tgone.wav\t0\t1\n")
    with pytest.raises(SystemExit, match="gone"):
        gather_audio(tmp_path / "audio", tmp_path / "clones", table)


def test_every_source_is_credited():
    notice = (Path(__file__).parents[2] / "NOTICE").read_text(encoding="utf-8")
    with RECORDINGS.open(encoding="utf-8") as file:
        sources = {row["source"] for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)}
    assert [each for each in sources if each.replace("debian/", "packages.debian.org/") not in notice] == []

"""Fetching the recordings that recordings.tsv lists, and preparing them alike. NOTICE credits them."""

import csv
import subprocess
from pathlib import Path

import numpy as np
import soundfile

from rtsep.arrays import Floats
from rtsep.io.atomic import whole_or_nothing

RECORDINGS = Path(__file__).with_name("recordings.tsv")

_HIGHEST_RATE, _PEAK, _SILENCE, _FADE_SECONDS = 44100, 0.8, 1e-3, 0.02
_HEADERLESS = ("-f", "s16le", "-ar", "48000")  # what the one .raw file holds


def gather_audio(audio: Path, clones: Path, table: Path = RECORDINGS) -> None:
    """Write whatever `audio` lacks. A source that is not yet in `clones`, as owner/name, is fetched to there."""
    with table.open(encoding="utf-8", newline="") as file:
        rows = [*csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)]
    for row in rows:
        if not (path := audio / row["file"]).exists():
            original, is_response = _fetch(row["source"], row["revision"], row["path"], clones), path.suffix == ".flac"
            samples, rate = _decode(original, Path(row["path"]).suffix, clones, first_channel=is_response)
            samples = samples[round(float(row["start"]) * rate) :]
            # A response keeps the delay at its start.
            first = 0 if is_response else int(np.argmax(abs(samples) > _SILENCE * abs(samples).max()))
            _write(path, samples[first:][: round(float(row["seconds"]) * rate)], rate)


def _fetch(source: str, revision: str, path: str, clones: Path) -> bytes:
    owner, name = source.split("/")[-2:]
    folder = clones / owner / name
    folder.parent.mkdir(parents=True, exist_ok=True)
    if owner == "debian":
        if not folder.exists():
            _run("apt-get", "download", f"{name}={revision}", cwd=folder.parent)
            _run("dpkg", "-x", next(folder.parent.glob(f"{name}_*.deb")), folder)
        return (folder / path).read_bytes()
    if not folder.exists():  # its files come one by one, as they are asked for
        _run("git", "clone", "--bare", "--filter=blob:none", source, folder)
    return _run("git", "cat-file", "blob", f"{revision}:{path}", cwd=folder)


def _decode(original: bytes, suffix: str, scratch: Path, *, first_channel: bool) -> tuple[Floats, int]:
    """In mono. A narrow recording keeps its rate, which tells training where its sound ends."""
    encoded, decoded = scratch / "original", scratch / "decoded.wav"
    encoded.write_bytes(original)
    rates = "|".join(map(str, (10512, 16000, 22050, 24000, 32768, _HIGHEST_RATE)))
    reading = (*(_HEADERLESS if suffix == ".raw" else ()), "-i", encoded)
    _run("ffmpeg", "-v", "error", "-y", *reading, "-af", f"aformat=sample_rates={rates}", "-c:a", "pcm_f32le", decoded)
    samples, rate = soundfile.read(decoded, dtype="float32", always_2d=True)
    return samples[:, 0] if first_channel else samples.mean(axis=1), rate


def _write(path: Path, samples: Floats, rate: int) -> None:
    fade = np.minimum(np.arange(len(samples))[::-1] / (_FADE_SECONDS * rate), 1)
    samples = samples * fade * _PEAK / abs(samples).max()
    path.parent.mkdir(parents=True, exist_ok=True)
    format, subtype = ("FLAC", "PCM_24") if path.suffix == ".flac" else ("OGG", "VORBIS")
    with (
        whole_or_nothing(path) as temporary,
        soundfile.SoundFile(temporary, "w", rate, 1, subtype, format=format) as file,
    ):
        for first in range(0, len(samples), rate):  # libsndfile's Vorbis encoder crashes on minutes at once
            file.write(samples[first : first + rate])


def _run(*words: str | Path, cwd: Path | None = None) -> bytes:
    done = subprocess.run(words, cwd=cwd, stdout=subprocess.PIPE, check=False)
    if done.returncode:
        raise SystemExit(f"This failed: {' '.join(map(str, words))}")
    return done.stdout

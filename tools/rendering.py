"""Compose parts and play them through FluidSynth. Needs Debian's fluidsynth and fluid-soundfont-gm."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
import soundfile

from rtsep.arrays import Doubles

RATE = 44100
SOUNDFONTS = Path("/usr/share/sounds/sf2")
FLUID = SOUNDFONTS / "FluidR3_GM.sf2"
STEM_RMS = 0.05
MAJOR = (0, 2, 4, 5, 7, 9, 11)
TICKS = 480

Note = tuple[float, float, int, int]  # start and length in beats, MIDI note, velocity


class Part(NamedTuple):
    program: int  # General MIDI, from 0
    role: str  # melody, line, chords or drums
    low: int = 0
    high: int = 0


DRUMS = Part(0, "drums")
PIECES = {
    "piano_trumpet": {"piano": Part(0, "line", 48, 72), "trumpet": Part(56, "melody", 58, 79)},
    "piano_flute": {"piano": Part(0, "chords", 48, 72), "flute": Part(73, "melody", 67, 88)},
    "flute_drums": {"flute": Part(73, "melody", 65, 86), "drums": DRUMS},
    "violin_cello": {"violin": Part(40, "melody", 60, 84), "cello": Part(42, "line", 38, 60)},
    "clarinet_guitar": {"clarinet": Part(71, "melody", 55, 79), "guitar": Part(25, "chords", 45, 69)},
    "oboe_horn": {"oboe": Part(68, "melody", 60, 81), "horn": Part(60, "line", 50, 70)},
    "flute_drums_organ": {"flute": Part(73, "melody", 69, 88), "drums": DRUMS, "organ": Part(19, "line", 48, 67)},
    "band": {
        "bass": Part(33, "line", 28, 48),
        "drums": DRUMS,
        "keys": Part(4, "chords", 52, 74),
        "saxophone": Part(65, "melody", 56, 79),
    },
}


def progression(seconds: float, tempo: int, rng: np.random.Generator) -> list[int]:
    """Enough chords, as degrees of the scale, one to a bar."""
    return list(rng.choice((0, 0, 1, 3, 3, 4, 4, 5), size=int(seconds) * tempo // 240 + 2))


def compose(part: Part, key: int, chords: Iterable[int], rng: np.random.Generator) -> Iterator[Note]:
    """Parts that share a key and chords overlap in their partials and onsets, as in real music."""
    scale = [note for note in range(part.low, part.high + 1) if (note - key) % 12 in MAJOR]
    last = (part.low + part.high) // 2
    for bar, degree in enumerate(chords):
        triad = {(key + MAJOR[(degree + step) % 7]) % 12 for step in (0, 2, 4)}
        tones = [note for note in scale if note % 12 in triad]
        if part.role == "drums":
            yield from _drum_bar(4 * bar, rng)
        elif part.role == "chords":
            for start in (4 * bar, 4 * bar + 2):
                first = rng.integers(len(tones) - 2)
                yield from ((start, 1.9, note, int(rng.integers(65, 95))) for note in tones[first : first + 3])
        else:
            beat = 0.0
            while beat < 4:
                length = min(4 - beat, rng.choice((0.5, 0.5, 1, 1, 2) if part.role == "melody" else (1, 1, 2)))
                pool = np.array(tones if beat % 2 == 0 else scale)
                nearness = np.exp(-abs(pool - last) / 4) * (pool != last)
                last = rng.choice(pool, p=nearness / nearness.sum())
                if rng.random() > 0.1:
                    yield 4 * bar + beat, 0.95 * length, last, int(rng.integers(70, 110))
                beat += length


def _drum_bar(start: int, rng: np.random.Generator) -> Iterator[Note]:
    for eighth in range(8):
        at = start + eighth / 2
        yield at, 0.2, 46 if rng.random() < 0.1 else 42, int(rng.integers(60, 95))
        if eighth in (2, 6):
            yield at, 0.2, 38, int(rng.integers(90, 115))
        elif eighth in (0, 4) or rng.random() < 0.15:
            yield at, 0.2, 36, int(rng.integers(90, 115))


def render(
    notes: Iterable[Note], part: Part, tempo: int, seconds: float, soundfont: Path = FLUID, rate: int = RATE
) -> Doubles:
    """Play the notes, dry, and return `seconds` of mono audio at STEM_RMS."""
    if not shutil.which("fluidsynth") or not soundfont.exists():
        sys.exit(f"Rendering needs fluidsynth and {soundfont}: docs/reference/benchmarks.md names the packages.")
    channel = 9 if part.role == "drums" else 0
    events = []
    for start, length, note, velocity in notes:
        events += [(round(TICKS * start), int(note), int(velocity)), (round(TICKS * (start + length)), int(note), 0)]
    track = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(tempo))])
    track.append(mido.Message("program_change", program=part.program, channel=channel))
    now = 0
    for tick, note, velocity in sorted(events):
        track.append(mido.Message("note_on", note=note, velocity=velocity, channel=channel, time=tick - now))
        now = tick
    with tempfile.TemporaryDirectory() as folder:
        score, played = Path(folder, "part.mid"), Path(folder, "part.wav")
        mido.MidiFile(tracks=[track], ticks_per_beat=TICKS).save(score)
        options = ["-niq", "-R0", "-C0", f"-r{rate}", "-Ofloat", "-osynth.dynamic-sample-loading=1"]
        command = ["fluidsynth", *options, "-F", str(played), str(soundfont), str(score)]
        subprocess.run(command, check=True, capture_output=True)
        audio = soundfile.read(played)[0].mean(axis=1)[: round(seconds * rate)]
    audio = np.pad(audio, (0, round(seconds * rate) - len(audio)))
    return audio * STEM_RMS / max(np.sqrt(np.mean(audio**2)), 1e-9)


def render_pieces(folder: Path, soundfont: Path = FLUID, seed: int = 1, seconds: int = 30) -> None:
    """Write folder/<piece>/<stem>.flac, and other music on the same instruments in <piece>/solo/."""
    rng = np.random.default_rng(seed)
    for piece, parts in PIECES.items():
        key, tempo = int(rng.integers(12)), int(rng.integers(90, 130))
        for home, length in ((folder / piece, seconds), (folder / piece / "solo", 15)):
            home.mkdir(parents=True, exist_ok=True)
            chords = progression(length, tempo, rng)
            for stem, part in parts.items():
                audio = render(compose(part, key, chords, rng), part, tempo, length, soundfont)
                soundfile.write(home / f"{stem}.flac", audio, RATE, subtype="PCM_24")

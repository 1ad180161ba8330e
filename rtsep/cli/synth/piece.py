"""The piece that `rtsep demo` plays: seven bars for a singer, bass, drums, clarinet and flute, synthesised here."""

from collections.abc import Callable, Iterator

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.cli.synth.voice import sung

SAMPLE_RATE = 44100

_BEAT = 60 / 108  # seconds
_BARS = 7
_RING_SECONDS = 0.6  # after the last bar

# Each note is name:beats, and one beat where that is left out. The chords are Am, F, C, G, F, G, C.
_BASS = """
    A1:1.5 A1:.5 E2 A1 | F1:1.5 F1:.5 C2 F2 | C2:1.5 C2:.5 G1 C2 | G1:1.5 G1:.5 D2 G1 |
    F1:1.5 F1:.5 A1 C2 | G1:1.5 G1:.5 A1 B1 | C2:4
"""
_CLARINET = """
    C4:2 A3 E3 | F3:2 A3 C4 | E4:1.5 D4:.5 C4 G3 | B3:2 D4:.5 C4:.5 B3 |
    A3:2 C4 A3 | B3 G3 F3 G3 | E3:4
"""
_FLUTE = """
    rest E5:.5 G5:.5 A5:1.5 G5:.5 | A5 C6:.5 A5:.5 F5:2 | G5:1.5 E5:.5 G5:.5 A5:.5 E5 | D5:3 rest |
    C5:.5 F5:.5 A5 G5:.5 F5:.5 E5:.5 F5:.5 | G5 D5:.5 E5:.5 D5 B4 | C5:4
"""
_SONG = """
    rest:2 E4 A4 | A4:1.5 G4:.5 F4 A4 | G4:3 rest | D4 G4 G4:.5 A4:.5 B4 |
    A4:1.5 F4:.5 F4 A4 | B4 A4:.5 G4:.5 G4 D4 | G4:3
"""
_KICK_BEATS = (0, 1.5, 2)
_SNARE_BEATS = (1, 3)
_LEVELS = {"bass": 0.07, "drums": 0.045, "low": 0.06, "high": 0.06, "singer": 0.085}  # RMS

Voice = Callable[[float, Doubles], Doubles]  # pitch in Hz and the note's time axis -> its samples


def parts() -> dict[str, Floats]:
    """The band's four parts, mono and of one length: bass, drums, the low line and the high."""
    played = {
        "bass": _line(_BASS, _plucked),
        "drums": _drums(),
        "low": _line(_CLARINET, _clarinet),
        "high": _line(_FLUTE, _flute),
    }
    return {name: (part * _LEVELS[name] / part.std()).astype(np.float32) for name, part in played.items()}


def singer() -> Floats:
    notes = [(beat * _BEAT, (beat + beats) * _BEAT, pitch) for beat, beats, pitch in _notes(_SONG)]
    voice = sung(notes, len(_silence()), SAMPLE_RATE)
    return (voice * _LEVELS["singer"] / voice.std()).astype(np.float32)


def _notes(score: str) -> Iterator[tuple[float, float, float]]:
    """Each one's start and length in beats, and its pitch in hertz."""
    beat = 0.0
    for note in score.replace("|", " ").split():
        name, _, length = note.partition(":")
        if name != "rest":
            yield beat, float(length or 1), _hertz(name)
        beat += float(length or 1)


def _line(score: str, voice: Voice) -> Doubles:
    track = _silence()
    for beat, beats, pitch in _notes(score):
        time = _time(beats * _BEAT + 0.05)  # a little overlap joins the notes
        release = min(0.12 * beats + 0.03, 0.5)
        _add(track, beat, voice(pitch, time) * _rise((time[-1] - time) / release))
    return track


def _plucked(pitch: float, time: Doubles) -> Doubles:
    phase = 2 * np.pi * pitch * time
    partials = [np.sin(n * phase) * np.exp(-(1 + 0.9 * n) * time) / n**1.3 for n in range(1, 10)]
    return np.sum(partials, axis=0) * _rise(time / 0.008)


def _clarinet(pitch: float, time: Doubles) -> Doubles:
    strengths = (1, 0.35, 0.55, 0.16, 0.22, 0.07, 0.08, 0.03, 0.025, 0.01)
    return _blown(pitch, time, strengths, vibrato_hertz=4.6, vibrato_cents=6) * _rise(time / 0.06)


def _flute(pitch: float, time: Doubles) -> Doubles:
    strengths = (1, 0.4, 0.16, 0.06, 0.025, 0.01)
    return _blown(pitch, time, strengths, vibrato_hertz=5.3, vibrato_cents=14) * _rise(time / 0.04)


def _blown(
    pitch: float, time: Doubles, strengths: tuple[float, ...], vibrato_hertz: float, vibrato_cents: float
) -> Doubles:
    vibrato = np.sin(2 * np.pi * vibrato_hertz * time) * _rise(time / 0.5)
    phase = 2 * np.pi * np.cumsum(pitch * 2 ** (vibrato_cents * vibrato / 1200)) / SAMPLE_RATE
    tone = np.sum([strength * np.sin(n * phase) for n, strength in enumerate(strengths, 1)], axis=0)
    return tone * (1 + 0.06 * vibrato) * (0.8 + 0.2 * np.exp(-3 * time))


def _drums() -> Doubles:
    random = np.random.default_rng(0)
    time = _time(2.5)

    def noise(low: float, high: float) -> Doubles:
        hertz = np.fft.rfftfreq(len(time), 1 / SAMPLE_RATE)
        band = hertz**2 / (hertz**2 + low**2) / (1 + (hertz / high) ** 4)
        shaped = np.fft.irfft(np.fft.rfft(random.standard_normal(len(time))) * band, len(time))
        return shaped / shaped.std()

    def struck(sound: Doubles, decay: float) -> Doubles:
        return sound * np.exp(-time / decay) * _rise(time / 0.001)

    falling_pitch = 52 + 90 * np.exp(-time / 0.025)
    kick = struck(np.sin(2 * np.pi * np.cumsum(falling_pitch) / SAMPLE_RATE), 0.07)
    kick += struck(0.1 * noise(800, 4000), 0.006)
    snare = struck(0.3 * noise(500, 7000), 0.055) + struck(0.4 * np.sin(2 * np.pi * 185 * time), 0.035)
    hat = struck(0.1 * noise(8000, 14000), 0.025)

    track, last = _silence(), 4 * (_BARS - 1)
    for bar in range(0, last, 4):
        for beat in _KICK_BEATS:
            _add(track, bar + beat, kick)
        for beat in _SNARE_BEATS:
            _add(track, bar + beat, snare)
        for eighth in range(8):
            _add(track, bar + eighth / 2, hat * (0.6 if eighth % 2 else 1))
    _add(track, last - 0.5, 0.6 * snare)
    _add(track, last, kick + struck(0.08 * noise(4000, 11000), 0.4))
    return track


def _hertz(name: str) -> float:
    semitones_from_a4 = "C D EF G A B".index(name[0]) - 9 + 12 * (int(name[1]) - 4)
    return 440 * 2 ** (semitones_from_a4 / 12)


def _rise(progress: Doubles) -> Doubles:
    """From 0 to 1, smoothly, as `progress` goes from 0 to 1."""
    return np.sin(np.pi / 2 * progress.clip(0, 1)) ** 2


def _time(seconds: float) -> Doubles:
    return np.arange(round(seconds * SAMPLE_RATE), dtype=np.float64) / SAMPLE_RATE


def _silence() -> Doubles:
    return np.zeros_like(_time(4 * _BARS * _BEAT + _RING_SECONDS))


def _add(track: Doubles, beat: float, sound: Doubles) -> None:
    span = track[round(beat * _BEAT * SAMPLE_RATE) :][: len(sound)]
    span += sound[: len(span)]

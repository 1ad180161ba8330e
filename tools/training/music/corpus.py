"""The raw material: single notes, drum hits, sung phrases, performances, rooms and noise.

docs/reference/training.md lists the recordings and their folders. Some players, singers and rooms are held out of all
training, so that pieces made of them can validate it.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

from rtsep.arrays import Floats
from tools.training.music import RATE
from tools.training.music.effects import with_treble
from tools.training.music.pitch import Phrase, analyse_phrase, steady_note
from tools.training.music.recordings import Backing
from tools.training.music.soundfonts import soundfont_kits, soundfont_players
from tools.training.music.sounds import Player, Sound, at_unit_level

SONIC_PI = Path("/usr/share/sonic-pi/samples")

# Files of single notes, and the instrument that they are.
_NOTES = {
    "bass/discord_finger/*": "bass",
    "bass/growlybass/sustain*": "bass",
    "bass/double_bass_pizz/*": "bass",
    "guitar/black_and_green/*": "electric_guitar",
    "guitar/emily_di/*": "electric_guitar",
    "guitar/martin_steel/*": "guitar",
    "guitar/spanish_classical/*": "guitar",
    "instruments/cello/*": "cello",
    "instruments/double_bass_arco/*": "double_bass",
    **{f"instruments/mtg_sax/{size}*": "saxophone" for size in ("sop", "alt", "ten", "bar")},
    "instruments/shehnai/*": "oboe",
    "instruments/vcsl_mallets/marimba*": "keys",
    "instruments/vcsl_mallets/vibraphone*": "keys",
    "instruments/vsco_horn/*": "horn",
    "instruments/vsco_piano/*": "piano",
    "instruments/vsco_sections/*": "strings",
    "instruments/vsco_violin/*": "violin",
    "leads/bear_sax/*": "saxophone",
    "leads/erhu/*": "violin",
    "leads/weresax/*": "saxophone",
    "singing/hadzi_fia/vowel_a_???.*": "vocals",
    "singing/vocobox/*": "vocals",
    "singing/berklee/female*": "vocals",
    "singing/berklee/male*": "vocals",
}
_PHRASES = ("makam", "nit_song070", "vocadito", "merry_orks")
_SPEECH = ("flemishguy", "kerstin", "librispeech", "nathalie")
# Words in the names of each piece of a kit: among the recordings, and among Sonic Pi's samples.
_KIT = {
    "kick": ("kick", "BDrum", "bd_", "drum_bass"),
    "snare": ("snare", "Snare4_Hit", "Snare4_rim", "sn_"),
    "hat": ("hihat_closed", "BRD_closed", "BRD_tight", "cymbal_closed", "cymbal_pedal", "elec_tick"),
    "open_hat": ("hihat_open", "BRD_open", "cymbal_open"),
    "ride": ("ride", "cymbal_soft", "cymbal_hard"),
    "crash": ("crash", "splash"),
    "tom": ("tom_",),
    "hand": ("Bongo", "Conga", "Darbuka", "Tumba", "Quinto", "perc_snap", "cowbell", "stick"),
}
_LOOPS = ("breakbeat", "compus", "safari", "tabla", "perc1", "perc2")
_HELD_OUT = (
    *("guelcin", "barbaros", "mtg_sax/alt", "martin_steel", "discord_finger", "Jazz_Hop", "Raid_", "BRD", "Polmuz"),
    *("snare_12x5", "Palm_Ballroom", "Colonial", "Genesis", "Modern_UK", "vinyl3", "crowd2", "tom_RMIF"),
    *(f"sf_GMbank/{program}/" for program in (0, 26, 33, 41, 42, 56, 70, 71, 73, "kit0")),
    *(f"solfege/{singer}_" for singer in (335, 1075, 1155, 1205, 1315, 1325, 1355)),
    *("speech/nathalie", "speech/reader5"),
    # All that six artists made, and one of the two violinists. Tanner Helland also plays one of the two pianos.
    *("tanner_helland", "Leaving_Millie", "orbital_colossus", "Tactical_Pursuit", "Anthem_of_Rain", "Mr_Smith"),
    *("Doctor_Turtle", "ambiphonic", "void_sensor", "minji_kim"),
)


@dataclass
class Corpus:
    players: list[Player]
    phrases: list[Phrase]
    sounds: dict[str, list[Sound]]  # by use: a piece of a kit, a loop, an instrument, room, cabinet or noise
    backings: list[Backing]

    def part(self, *, held_out: bool) -> "Corpus":
        """Where nothing of a kind is held out, both parts have it all."""

        def kept(things: Iterable) -> list:
            return [each for each in things if any(word in each.name for word in _HELD_OUT) == held_out] or [*things]

        instruments = dict.fromkeys(player.instrument for player in self.players)
        players = [kept([player for player in self.players if player.instrument == each]) for each in instruments]
        sounds = {use: kept(each) for use, each in self.sounds.items()}
        return Corpus([player for each in players for player in each], kept(self.phrases), sounds, kept(self.backings))

    def never_held_out(self) -> list[str]:
        """The instruments and uses for which validation has only what training has heard."""
        heard, unheard = self.part(held_out=False), self.part(held_out=True)
        names = {player.name for player in heard.players}
        shared = [player.instrument for player in unheard.players if player.name in names]
        shared += [use for use, sounds in unheard.sounds.items() if len(sounds) == len(self.sounds[use])]
        return list(dict.fromkeys(shared))


def gather_corpus(folder: Path) -> Corpus:
    """The recordings, and with them the soundfonts, Sonic Pi's drums, speech and the finished tracks, not yet split."""

    def tracks(*patterns: str) -> list[Sound]:
        paths = [path for pattern in patterns for path in _files(folder, pattern)]
        return [Sound(f"{path.parent.name}/{path.name}", _read(path)) for path in paths]

    corpus = gather_recordings(folder, _files(SONIC_PI, "*.flac"))
    for piece, sound in soundfont_kits():
        corpus.sounds[piece].append(sound)
    corpus.sounds["loop"] = [Sound(name, _read(SONIC_PI / f"loop_{name}.flac")) for name in _LOOPS]
    corpus.sounds["instrumental"] = tracks("backing/*/*", "leads/band/*", "leads/sub_bass/*")
    corpus.sounds["song"] = tracks("songs/*/*")
    corpus.players += soundfont_players()
    corpus.phrases += [_spoken(path) for name in _SPEECH for path in _files(folder, f"speech/{name}/*")]
    return corpus


def _spoken(path: Path) -> Phrase:
    speaker = f"reader{re.findall('[0-9]+', path.name)[0]}" if path.parent.name == "librispeech" else path.parent.name
    return analyse_phrase(f"speech/{speaker}_", with_treble(_read(path), soundfile.info(path).samplerate / 2))


def gather_recordings(folder: Path, more_hits: Iterable[Path] = ()) -> Corpus:
    def sounds(*patterns: str) -> list[Sound]:
        return [Sound(path.name, _read(path)) for pattern in patterns for path in _files(folder, pattern)]

    hits = [*_files(folder, "drums/*/*"), *more_hits]
    found = {
        piece: [Sound(path.name, _read(path)) for path in hits if any(word in path.name for word in words)]
        for piece, words in _KIT.items()
    }
    found |= {
        "guitar": sounds("guitar/tone3000_di/*", "guitar/massey_acoustic/*"),
        "bass": sounds("bass/tone3000_di/*"),
        "violin": sounds("phrases/violin/*"),
        "piano": sounds("phrases/piano/*"),
        "room": sounds("ir_room/*/*"),
        "cabinet": sounds("ir_cabinet/*/*"),
        "noise": sounds("noise/*/*"),
    }
    sung = [(f"{name}/{each.name}", each.audio) for name in _PHRASES for each in sounds(f"singing/{name}/*")]
    sung += [(f"solfege/{Path(each.name).stem}_", each.audio) for each in sounds("singing/hust_solfege/*")]
    return Corpus([*_recorded_players(folder)], [analyse_phrase(name, audio) for name, audio in sung], found, [])


def _recorded_players(folder: Path) -> Iterator[Player]:
    for pattern, instrument in _NOTES.items():
        measured = [(steady_note(audio), audio) for audio in map(_read, _files(folder, pattern))]
        notes, audio = zip(*((note, at_unit_level(audio)) for note, audio in measured if note), strict=True)
        yield Player(pattern, instrument, np.array(notes, np.float32), list(audio))


def _files(folder: Path, pattern: str) -> list[Path]:
    if paths := sorted(folder.glob(pattern)):
        return paths
    raise SystemExit(f"There is no {folder / pattern}. docs/reference/training.md says where to get it.")


def _read(path: Path) -> Floats:
    audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return soxr.resample(audio.mean(axis=1), rate, RATE)

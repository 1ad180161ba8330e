"""Tags to and from mutagen's three forms: ID3v2 frames, MP4 atoms and Vorbis comments."""

import base64
import copy
import re
from contextlib import suppress
from typing import Any

from mutagen import MutagenError, flac, id3, mp4

from rtsep.io.audio.tags import CHAPTERS, VORBIS_CHAPTER, Cover, Tags, collected, common_name, is_rewritten

# A tag's name, its ID3v2 frame and its MP4 atom. Any other tag is kept under its name, in a user-defined one.
_NAMES = [
    ("title", "TIT2", "©nam"),
    ("artist", "TPE1", "©ART"),
    ("album", "TALB", "©alb"),
    ("albumartist", "TPE2", "aART"),
    ("date", "TDRC", "©day"),
    ("genre", "TCON", "©gen"),
    ("composer", "TCOM", "©wrt"),
    ("copyright", "TCOP", "cprt"),
    ("grouping", "TIT1", "©grp"),
    ("comment", "COMM", "©cmt"),
    ("lyrics", "USLT", "©lyr"),
    ("titlesort", "TSOT", "sonm"),
    ("artistsort", "TSOP", "soar"),
    ("albumsort", "TSOA", "soal"),
    ("albumartistsort", "TSO2", "soaa"),
    ("tracknumber", "TRCK", "trkn"),
    ("discnumber", "TPOS", "disk"),
    ("bpm", "TBPM", "tmpo"),
    ("compilation", "TCMP", "cpil"),
    ("initialkey", "TKEY", None),
    ("isrc", "TSRC", None),
    ("publisher", "TPUB", None),
    ("conductor", "TPE3", None),
    ("remixer", "TPE4", None),
    ("lyricist", "TEXT", None),
    ("subtitle", "TIT3", None),
    ("originaldate", "TDOR", None),
    ("language", "TLAN", None),
    ("mood", "TMOO", None),
    ("media", "TMED", None),
    ("originalartist", "TOPE", None),
    ("originalalbum", "TOAL", None),
    ("releasedate", "TDRL", None),
    ("composersort", "TSOC", "soco"),
    ("encodedby", "TENC", None),
]
_FRAMES = {name: frame for name, frame, _ in _NAMES}
_ATOMS = {name: atom for name, _, atom in _NAMES if atom}
# As the stale tags: gains, the encoder, the length, and tables of positions in the input's bytes.
_STALE_FRAMES = ("RVA2", "RVAD", "TSSE", "TLEN", "TSIZ", "TFLT", "TDEN", "MLLT", "ASPI", "SEEK")
_STALE_ATOMS = ("©too",)
_FRAME_LABELS = {"CHAP": CHAPTERS, "CTOC": CHAPTERS, "SYLT": "timed lyrics", "POPM": "the rating"}
# Taggers match the case of these names. Any other is written as the input spelt it, or in capitals.
_MUSICBRAINZ = ("Album Id", "Artist Id", "Album Artist Id", "Release Group Id", "Release Track Id", "Work Id")
_SPELLINGS = {common_name(f"MusicBrainz {name}"): f"MusicBrainz {name}" for name in _MUSICBRAINZ}
_USER_ATOM = "----:com.apple.iTunes:"
_MP4_IMAGES = {"image/jpeg": mp4.MP4Cover.FORMAT_JPEG, "image/png": mp4.MP4Cover.FORMAT_PNG}
_MP4_NUMBERS = re.compile(r"(\d{1,4})(?:/(\d{1,4}))?")  # "3" or "3/12"
_TOTALS = {"tracknumber": "tracktotal", "discnumber": "disctotal"}
_OGG_PICTURE = "metadata_block_picture"
_VORBIS_NAME = re.compile(r"[ -<>-}]+")  # printable ASCII without "="


def from_id3(stored: id3.ID3) -> Tags:
    """`stored` is as the file has it, in its own version of ID3v2."""
    names = {frame: name for name, frame in _FRAMES.items()}
    frames, native = copy.deepcopy(stored), id3.ID3()
    vars(native).update(copy.deepcopy(vars(stored)))  # AIFF's and DSD's subclasses can only be saved to their own kind
    frames.update_to_v24()
    pairs: list[tuple[str, object]] = []
    others = []
    for frame in frames.values():
        kind = frame.FrameID
        if kind == "USLT":
            pairs.append(("lyrics", frame.text))
        elif kind in ("TXXX", "COMM") and frame.desc:
            pairs += [(frame.desc, value) for value in frame.text]
        elif kind in names:
            pairs += [(names[kind], value) for value in frame.text]
        elif kind not in ("APIC", *_STALE_FRAMES):
            owner = getattr(frame, "desc", "") or getattr(frame, "owner", "")
            others.append(_FRAME_LABELS.get(kind) or f"the tag {kind} {owner}".strip())
    others += [f"the tag {data[:4].decode(errors='replace')}" for data in stored.unknown_frames]
    for key, frame in stored.items():
        if frame.FrameID in _STALE_FRAMES or (frame.FrameID in ("TXXX", "COMM") and is_rewritten(frame.desc)):
            del native[key]
    covers = (Cover(each.data, each.mime, int(each.type), each.desc).identified() for each in frames.getall("APIC"))
    spellings = {common_name(frame.desc): frame.desc for frame in frames.getall("TXXX")}
    return Tags(collected(pairs), tuple(covers), {"id3": native}, tuple(dict.fromkeys(others)), spellings)


def save_id3(tags: Tags, file: Any, **options: Any) -> None:
    """Keep the input's ID3v2.3, which some players need. All else is written as version 2.4."""
    frames = copy.deepcopy(tags.native.get("id3", id3.ID3()))
    version = 3 if frames.version[1] == 3 else 4
    if version == 4:
        frames.update_to_v24()
    _add_frames(frames, tags.beyond(from_id3(frames)))
    frames.save(file, v2_version=version, v23_sep=None, **options)


def _add_frames(frames: id3.ID3, tags: Tags) -> None:
    utf8 = id3.Encoding.UTF8
    for name, values in tags.text.items():
        if name == "lyrics":
            frames.add(id3.USLT(encoding=utf8, text="\n".join(values)))
        elif name in _FRAMES and (not name.endswith("date") or all(id3.ID3TimeStamp(text).text for text in values)):
            frames.add(id3.Frames[_FRAMES[name]](encoding=utf8, text=values))
        else:  # also for a date that is not in ID3v2's form
            frames.add(id3.TXXX(encoding=utf8, desc=_spelt(name, tags), text=values))
    for cover in tags.covers:
        description = cover.description
        while f"APIC:{description}" in frames:  # no two may have the same one
            description += " "
        frames.add(id3.APIC(encoding=utf8, mime=cover.mime, type=cover.kind, desc=description, data=cover.data))


def from_mp4(atoms: Any) -> Tags:
    names = {atom: name for name, atom in _ATOMS.items()}
    pairs: list[tuple[str, object]] = []
    native, others, spellings = {}, [], {}
    for atom, values in atoms.items():
        name = atom.removeprefix(_USER_ATOM)
        if atom.startswith(_USER_ATOM) and all(value.dataformat == mp4.AtomDataType.UTF8 for value in values):
            pairs += [(name, text.decode(errors="replace")) for text in values]
            spellings[common_name(name)] = name
        elif atom in ("trkn", "disk"):
            pairs += [(names[atom], f"{number}/{total}" if total else number) for number, total in values]
        elif atom == "cpil":
            pairs.append((names[atom], int(values)))
        elif atom in names:
            pairs += [(names[atom], value) for value in values]
        elif atom not in ("covr", "pgap", *_STALE_ATOMS) and not is_rewritten(name):
            others.append(f"the tag {name.rpartition(':')[2]}")
        if not (atom in _STALE_ATOMS or is_rewritten(name)):
            native[atom] = values
    covers = (Cover(bytes(each), "image/jpeg").identified() for each in atoms.get("covr", []))
    return Tags(collected(pairs), tuple(covers), {"mp4": native}, tuple(others), spellings)


def to_mp4(tags: Tags) -> dict[str, Any]:
    atoms: dict[str, Any] = dict(tags.native.get("mp4", {}))
    tags = tags.beyond(from_mp4(atoms))
    for name, values in tags.text.items():
        atom, numbers = _ATOMS.get(name), _MP4_NUMBERS.fullmatch(values[0])
        if atom in ("trkn", "disk") and numbers:
            total = _MP4_NUMBERS.fullmatch(numbers[2] or tags.first(_TOTALS[name]))
            atoms[atom] = [(int(numbers[1]), int(total[1]) if total else 0)]
        elif atom == "tmpo" and numbers:
            atoms[atom] = [int(numbers[1])]
        elif atom == "cpil":
            atoms[atom] = values[0] == "1"
        elif atom and atom not in ("trkn", "disk", "tmpo"):
            atoms[atom] = values
        elif name.isascii():
            atoms[_USER_ATOM + _spelt(name, tags)] = [value.encode() for value in values]
    if covers := [mp4.MP4Cover(each.data, _MP4_IMAGES[each.mime]) for each in tags.covers if each.mime in _MP4_IMAGES]:
        atoms["covr"] = covers
    return atoms


def from_vorbis(comments: list[tuple[str, str]], pictures: list[flac.Picture]) -> Tags:
    """FLAC has `pictures` beside its comments, and Ogg has them inside."""
    pictures = list(pictures)
    for name, value in comments:
        if name.lower() == _OGG_PICTURE:
            with suppress(ValueError, MutagenError):
                pictures.append(flac.Picture(base64.b64decode(value)))
    comments = [(name, value) for name, value in comments if name.lower() != _OGG_PICTURE]
    covers = tuple(Cover(each.data, each.mime, each.type, each.desc).identified() for each in pictures)
    text, native = collected(comments), [pair for pair in comments if not is_rewritten(pair[0])]
    return Tags(text, covers, {"vorbis": native}, (CHAPTERS,) if any(map(VORBIS_CHAPTER.fullmatch, text)) else ())


def to_vorbis(tags: Tags, *, with_covers: bool) -> list[tuple[str, str]]:
    comments = list(tags.native.get("vorbis", []))
    added = tags.beyond(from_vorbis(comments, [])).text
    comments += [(name.upper(), value) for name in added if _VORBIS_NAME.fullmatch(name) for value in added[name]]
    if with_covers and tags.covers:
        blocks = (flac_picture(cover).write() for cover in tags.covers)
        comments += [(_OGG_PICTURE.upper(), base64.b64encode(block).decode()) for block in blocks]
    return comments


def flac_picture(cover: Cover) -> flac.Picture:
    picture = flac.Picture()
    picture.data, picture.mime, picture.type, picture.desc = cover
    return picture


def _spelt(name: str, tags: Tags) -> str:
    return tags.spellings.get(name) or _SPELLINGS.get(name, name.upper())

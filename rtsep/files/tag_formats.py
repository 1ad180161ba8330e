"""Tags to and from mutagen's three forms: ID3v2 frames, MP4 atoms and Vorbis comments."""

import base64
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from mutagen import MutagenError, flac, id3, mp4

from rtsep.files.tags import Cover, Tags, collected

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
]
_FRAMES = {name: frame for name, frame, _ in _NAMES}
_ATOMS = {name: atom for name, _, atom in _NAMES if atom}
_USER_ATOM = "----:com.apple.iTunes:"
_MP4_IMAGES = {"image/jpeg": mp4.MP4Cover.FORMAT_JPEG, "image/png": mp4.MP4Cover.FORMAT_PNG}
_MP4_NUMBERS = re.compile(r"(\d{1,4})(?:/(\d{1,4}))?")  # "3" or "3/12"
_TOTALS = {"tracknumber": "tracktotal", "discnumber": "disctotal"}
_OGG_PICTURE = "metadata_block_picture"
_VORBIS_NAME = re.compile(r"[ -<>-}]+")  # printable ASCII without "="


def from_id3(frames: id3.ID3) -> Tags:
    names = {frame: name for name, frame in _FRAMES.items()}

    def pairs() -> Iterator[tuple[str, object]]:
        for frame in frames.values():
            if frame.FrameID == "USLT":
                yield "lyrics", frame.text
            elif frame.FrameID in ("TXXX", "COMM") and frame.desc:
                yield from ((frame.desc, value) for value in frame.text)
            elif frame.FrameID in names:
                yield from ((names[frame.FrameID], value) for value in frame.text)

    covers = (Cover(each.data, each.mime, int(each.type), each.desc) for each in frames.getall("APIC"))
    return Tags(collected(pairs()), tuple(covers))


def to_id3(tags: Tags) -> id3.ID3:
    frames, utf8 = id3.ID3(), id3.Encoding.UTF8
    for name, values in tags.text.items():
        if name == "lyrics":
            frames.add(id3.USLT(encoding=utf8, text="\n".join(values)))
        elif name in _FRAMES:
            frames.add(id3.Frames[_FRAMES[name]](encoding=utf8, text=values))
        else:
            frames.add(id3.TXXX(encoding=utf8, desc=name.upper(), text=values))
    for cover in tags.covers:
        description = cover.description
        while f"APIC:{description}" in frames:  # no two may have the same one
            description += " "
        frames.add(id3.APIC(encoding=utf8, mime=cover.mime, type=cover.kind, desc=description, data=cover.data))
    return frames


def from_mp4(atoms: Any) -> Tags:
    names = {atom: name for name, atom in _ATOMS.items()}

    def pairs() -> Iterator[tuple[str, object]]:
        for atom, values in atoms.items():
            if atom.startswith(_USER_ATOM):
                texts = (value for value in values if value.dataformat == mp4.AtomDataType.UTF8)
                yield from ((atom.removeprefix(_USER_ATOM), text.decode(errors="replace")) for text in texts)
            elif atom in ("trkn", "disk"):
                yield from ((names[atom], f"{number}/{total}" if total else number) for number, total in values)
            elif atom == "cpil":
                yield names[atom], int(values)
            elif atom in names:
                yield from ((names[atom], value) for value in values)

    mimes = {format: mime for mime, format in _MP4_IMAGES.items()}
    covers = (Cover(bytes(each), mimes.get(each.imageformat, "image/jpeg")) for each in atoms.get("covr", []))
    return Tags(collected(pairs()), tuple(covers))


def to_mp4(tags: Tags) -> dict[str, Any]:
    atoms: dict[str, Any] = {}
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
            atoms[_USER_ATOM + name.upper()] = [value.encode() for value in values]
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
    text = collected((name, value) for name, value in comments if name.lower() != _OGG_PICTURE)
    return Tags(text, tuple(Cover(each.data, each.mime, each.type, each.desc) for each in pictures))


def to_vorbis(tags: Tags, *, with_covers: bool) -> dict[str, list[str]]:
    comments = {name.upper(): values for name, values in tags.text.items() if _VORBIS_NAME.fullmatch(name)}
    if with_covers and tags.covers:
        blocks = (flac_picture(cover).write() for cover in tags.covers)
        comments[_OGG_PICTURE.upper()] = [base64.b64encode(block).decode() for block in blocks]
    return comments


def flac_picture(cover: Cover) -> flac.Picture:
    picture = flac.Picture()
    picture.data, picture.mime, picture.type, picture.desc = cover
    return picture

"""Reading the tags of any file, and adding tags to a compressed file that has just been written."""

import copy
import dataclasses
from contextlib import suppress
from pathlib import Path
from typing import Any

import mutagen
from mutagen import MutagenError, aiff, apev2, flac, id3, mp4, oggopus, oggvorbis

from rtsep.io.audio import tag_formats
from rtsep.io.audio.container import Container, probe
from rtsep.io.audio.tags import CHAPTERS, Cover, Tags, collected, is_rewritten
from rtsep.io.audio.wav_tags import read_wav_tags

CHANNEL_MASK = "waveformatextensible_channel_mask"  # how FLAC states its layout

_FLAC_MAX_PICTURE_BYTES = (1 << 24) - 4096  # a block's length has 24 bits, and the picture's header needs room
_FLAC_BLOCKS = {2: "FLAC's application data", 5: "the cue sheet"}  # by their codes


def read_tags(path: Path, container: Container | None = None) -> Tags:
    """Tags that cannot be read are no reason to refuse the audio, so this never fails. Pass a known `container`."""
    try:
        tags = _stored_tags(path) or _probed_tags(path)
        marks = (CHAPTERS,) if container and container.has_chapters else _aiff_marks(path)
    except OSError:
        return Tags()
    return dataclasses.replace(Tags(others=marks) | tags, file=path)


def add_tags(path: Path, format: str, tags: Tags) -> None:
    """`format` is flac, ogg, opus, mp3 or mp4. Raise OSError if the file cannot be written."""
    if not (tags.text or tags.covers or tags.others):
        return
    try:
        if format == "mp3":
            tag_formats.save_id3(tags, path)
            if ape := tags.native.get("ape"):
                ape.save(path)
        elif format == "mp4":
            movie = mp4.MP4(path)
            movie.update(tag_formats.to_mp4(tags))
            movie.save()
        elif format == "flac":
            _tag_flac(path, tags)
        else:
            ogg: Any = (oggopus.OggOpus if format == "opus" else oggvorbis.OggVorbis)(path)
            ogg.tags.extend(tag_formats.to_vorbis(tags, with_covers=True))
            ogg.save()
    except MutagenError as error:
        raise next((cause for cause in error.args if isinstance(cause, OSError)), OSError(str(error))) from None


def _stored_tags(path: Path) -> Tags | None:
    """None where PyAV may know better."""
    with path.open("rb") as stream:
        start = stream.read(12)
        if start.startswith((b"RIFF", b"RF64")) and start.endswith(b"WAVE"):
            return read_wav_tags(stream)
    with suppress(Exception):  # on a damaged file mutagen raises many kinds of error besides its own
        file = mutagen.File(path)
        if isinstance(file, id3.ID3FileType):
            frames = tag_formats.from_id3(id3.ID3(path, translate=False)) if file.tags is not None else Tags()
            with suppress(MutagenError):
                return _from_ape(apev2.APEv2(path)) | frames
            return frames
        if isinstance(file, flac.FLAC):
            blocks = [block for block in file.metadata_blocks if block.code in _FLAC_BLOCKS]
            beside = Tags(native={"flac": blocks}, others=tuple(_FLAC_BLOCKS[block.code] for block in blocks))
            return beside | tag_formats.from_vorbis(list(file.tags or []), file.pictures)
        if isinstance(file, mutagen.ogg.OggFileType):
            return tag_formats.from_vorbis(list(file.tags or []), [])
        if isinstance(file.tags, id3.ID3):
            return tag_formats.from_id3(type(file)(path, translate=False).tags)
        # QuickTime's keyed metadata has numbers for names, and only FFmpeg looks them up.
        if isinstance(file.tags, mp4.MP4Tags) and not any(atom.startswith("\0") for atom in file.tags):
            return tag_formats.from_mp4(file.tags)
        if isinstance(file.tags, apev2.APEv2):
            return _from_ape(file.tags)
    return None


def _aiff_marks(path: Path) -> tuple[str, ...]:
    with path.open("rb") as file, suppress(MutagenError):
        return ("cue points",) if "MARK" in aiff.AIFFFile(file) else ()
    return ()


def _probed_tags(path: Path) -> Tags:
    if not (container := probe(path)):
        return Tags()
    covers = (Cover(data, "image/jpeg", description=name).identified() for data, name in container.covers if data)
    return Tags(collected(container.tags.items()), tuple(covers))


def _from_ape(items: apev2.APEv2) -> Tags:
    """The tags of WavPack, Monkey's Audio, Musepack and some MP3s. A picture is stored after its file name."""
    native, pairs, covers, others = copy.deepcopy(items), [], [], []
    for name, value in items.items():
        if value.kind == apev2.TEXT:
            pairs += [("date" if name.lower() == "year" else name, text) for text in value]
        elif name.lower() == "cover art (front)":
            covers.append(Cover(bytes(value).partition(b"\0")[2], "image/jpeg").identified())
        else:
            others.append(f"the tag {name}")
        if is_rewritten(name):
            del native[name]
    return Tags(collected(pairs), tuple(covers), {"ape": native}, tuple(others))


def _tag_flac(path: Path, tags: Tags) -> None:
    file: Any = flac.FLAC(path)
    if file.tags is None:
        file.add_tags()
    file.tags.extend(tag_formats.to_vorbis(tags, with_covers=False))
    file.metadata_blocks += tags.native.get("flac", [])
    for cover in tags.covers:
        if len(cover.data) <= _FLAC_MAX_PICTURE_BYTES:
            file.add_picture(tag_formats.flac_picture(cover))
    file.save()

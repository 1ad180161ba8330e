"""Reading the tags of any file, and adding tags to a compressed file that has just been written."""

import warnings
from pathlib import Path

import mutagen
from mutagen import MutagenError, apev2, flac, id3, mp4, oggopus, oggvorbis

from rtsep.errors import RtsepWarning
from rtsep.files import tag_formats
from rtsep.files.ffmpeg import Container, probe
from rtsep.files.tags import Cover, Tags, collected
from rtsep.files.wav_tags import read_wav_tags

CHANNEL_MASK = "waveformatextensible_channel_mask"  # how FLAC states its layout

_FLAC_MAX_PICTURE_BYTES = (1 << 24) - 4096  # a block's length has 24 bits, and the picture's header needs room


def read_tags(path: Path, container: Container | None = None) -> Tags:
    """Tags that cannot be read are no reason to refuse the audio, so this never fails. Pass a known `container`."""
    try:
        with path.open("rb") as file:
            start = file.read(12)
            if start.startswith((b"RIFF", b"RF64")) and start.endswith(b"WAVE"):
                return read_wav_tags(file)
        if (tags := _by_mutagen(path)) is not None:
            return tags
    except OSError:
        return Tags()
    container = container or probe(path)
    return Tags(collected(container.tags.items())) if container else Tags()


def add_tags(path: Path, format: str, tags: Tags) -> None:
    """`format` is flac, ogg, opus, mp3 or mp4. Raise OSError if the file cannot be written."""
    if not (tags.text or tags.covers):
        return
    try:
        if format == "mp3":
            tag_formats.to_id3(tags).save(path)
        elif format == "mp4":
            movie = mp4.MP4(path)
            movie.update(tag_formats.to_mp4(tags))
            movie.save()
        elif format == "flac":
            _tag_flac(path, tags)
        else:
            ogg = (oggopus.OggOpus if format == "opus" else oggvorbis.OggVorbis)(path)
            ogg.update(tag_formats.to_vorbis(tags, with_covers=True))
            ogg.save()
    except MutagenError as error:
        raise next((cause for cause in error.args if isinstance(cause, OSError)), OSError(str(error))) from None


def flac_channel_mask(path: Path) -> int | None:
    try:
        return int(read_tags(path).first(CHANNEL_MASK), 16)
    except ValueError:
        return None


def _by_mutagen(path: Path) -> Tags | None:
    """None where ffprobe may know better."""
    try:
        file = mutagen.File(path)
        if file is None or (file.tags is None and not isinstance(file, flac.FLAC | id3.ID3FileType)):
            return None
        if isinstance(file.tags, id3.ID3):
            return tag_formats.from_id3(file.tags)
        if isinstance(file.tags, mp4.MP4Tags):
            return tag_formats.from_mp4(file.tags)
        if isinstance(file.tags, apev2.APEv2):
            return _from_ape(file.tags)
        if isinstance(file, flac.FLAC | id3.ID3FileType | mutagen.ogg.OggFileType):
            return tag_formats.from_vorbis(list(file.tags or []), getattr(file, "pictures", []))
    except Exception:  # on a damaged file mutagen raises many kinds of error besides its own
        pass
    return None


def _from_ape(items: apev2.APEv2) -> Tags:
    """The tags of WavPack, Monkey's Audio and Musepack. A picture is stored after its file name."""
    texts = ((name, text) for name, value in items.items() if value.kind == apev2.TEXT for text in value)
    image = bytes(items.get("Cover Art (Front)", b"")).partition(b"\0")[2]
    covers = (Cover(image, "image/png" if image.startswith(b"\x89PNG") else "image/jpeg"),) if image else ()
    return Tags(collected(("date" if name.lower() == "year" else name, text) for name, text in texts), covers)


def _tag_flac(path: Path, tags: Tags) -> None:
    file = flac.FLAC(path)
    file.update(tag_formats.to_vorbis(tags, with_covers=False))
    for cover in tags.covers:
        if len(cover.data) <= _FLAC_MAX_PICTURE_BYTES:
            file.add_picture(tag_formats.flac_picture(cover))
        else:
            warnings.warn("A cover picture is left out: FLAC holds none over 16 MiB.", RtsepWarning, stacklevel=2)
    file.save()

"""Tags, cover art and timecode carry over. ffmpeg makes the inputs, and judges the outputs."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mutagen.wave import WAVE

from rtsep.files.provenance import fingerprint, output_tags
from rtsep.files.reading import open_audio
from rtsep.files.tagging import read_tags
from rtsep.files.tags import FINGERPRINT, Cover, Tags
from rtsep.files.writing import open_output, write_audio
from tests.files.media import ffmpeg, needs_ffmpeg, noise, probed

TEXT = {"title": "Sérénade; =#\\ 曲", "artist": "-i {x}", "album": "Sides", "track": "3/12", "date": "1958"}
METADATA = " ".join(f"-metadata '{name}={value}'" for name, value in TEXT.items())
FORMATS = ["wav", "flac", "ogg", "opus", "mp3"]


def convert(source, target):
    with open_audio(source) as reader:
        with open_output(target, reader.sample_rate, reader.channels, tags=output_tags(reader)) as write:
            write(reader.read())
        return target


def tags_by_ffprobe(path):
    report = probed(path)
    found = report["streams"][0].get("tags", {}) | report["format"].get("tags", {})
    return {name.lower(): value for name, value in found.items()}


@pytest.fixture(scope="module")
def tagged(tmp_path_factory):
    """A folder with cover.png, and with in.<format> for each kind of input."""
    folder = tmp_path_factory.mktemp("tagged")
    ffmpeg("-f lavfi -i color=s=16x16 -frames 1", folder / "cover.png")
    extras = "-metadata mood=calm -metadata REPLAYGAIN_TRACK_GAIN=-3dB"
    with_cover = f"-map 0 -map 1 -c:v copy -disposition:v attached_pic {METADATA} {extras}"
    outputs = [part for format in ("flac", "mp3", "m4a") for part in (with_cover, folder / f"in.{format}")]
    outputs += [
        part for format in ("wav", "opus", "mka", "wv") for part in (f"-map 0 {METADATA}", folder / f"in.{format}")
    ]
    ffmpeg("-f lavfi -i sine=d=0.2 -i", folder / "cover.png", *outputs)
    return folder


@needs_ffmpeg
@pytest.mark.parametrize("format", [*FORMATS, "m4a"])
def test_every_format_gets_the_tags_and_the_cover_but_no_stale_gain(tagged, tmp_path, format):
    output = convert(tagged / "in.flac", tmp_path / f"out.{format}")
    found = tags_by_ffprobe(output)
    assert found.items() >= TEXT.items()
    # Of a WAV file ffprobe shows only the INFO list, which has no place for a mood.
    assert (str(WAVE(output)["TXXX:MOOD"]) if format == "wav" else found["mood"]) == "calm"
    assert "replaygain_track_gain" not in found
    cover = (tagged / "cover.png").read_bytes()
    assert ffmpeg("-i", output, "-map 0:v -c copy -f image2pipe -") == cover
    assert [each.data for each in read_tags(output).covers] == [cover]
    assert read_tags(output).first(FINGERPRINT) == fingerprint(tagged / "in.flac")


@needs_ffmpeg
@pytest.mark.parametrize("format", ["mp3", "m4a", "wav", "opus", "mka", "wv"])
def test_every_format_gives_its_tags(tagged, tmp_path, format):
    output = convert(tagged / f"in.{format}", tmp_path / "out.flac")
    assert tags_by_ffprobe(output).items() >= TEXT.items()
    assert len(read_tags(output).covers) == (format in ("mp3", "m4a"))


@needs_ffmpeg
@pytest.mark.parametrize("kind", ["never", "always"], ids=["RIFF", "RF64"])
def test_timecode_carries_over_also_by_way_of_another_format_and_rate(tmp_path, kind):
    an_hour = 3600 * 44100
    bext = f"-write_bext 1 -metadata time_reference={an_hour} -metadata originator=Desk -rf64 {kind}"
    ffmpeg("-f lavfi -i sine=d=0.1", bext, source := tmp_path / "in.wav")
    direct = tags_by_ffprobe(convert(source, tmp_path / "out.wav"))
    assert (direct["time_reference"], direct["encoded_by"]) == (str(an_hour), "Desk")
    roundabout = tags_by_ffprobe(convert(convert(source, tmp_path / "out.opus"), tmp_path / "back.wav"))
    assert roundabout["time_reference"] == str(3600 * 48000)


NAMES = st.sampled_from(["title", "comment", "lyrics", "tracknumber", "date", "genre", "bpm", "mood", "é=", ""])


@pytest.mark.parametrize("format", FORMATS)
@settings(max_examples=15)
@given(title=st.text(min_size=1).filter(lambda text: "\0" not in text), others=st.dictionaries(NAMES, st.text()))
def test_any_text_stays_text(tmp_path_factory, format, title, others):
    path = tmp_path_factory.getbasetemp() / f"any.{format}"
    text = {name: [value] for name, value in (others | {"title": title}).items()}
    with open_output(path, 8000, 1, tags=Tags(text, (Cover(b"a", "image/png"), Cover(b"b", "?")))) as write:
        write(noise(801, 1))
    assert read_tags(path).first("title") == title
    assert sorted(cover.data for cover in read_tags(path).covers) == [b"a", b"b"]


@given(st.dictionaries(st.integers(-150, -1), st.integers(0, 255), max_size=5))
def test_damaged_tags_do_not_stop_the_audio(tmp_path_factory, damage):
    path = tmp_path_factory.getbasetemp() / "damaged.wav"
    with open_output(path, 8000, 1, tags=Tags({"title": ["x" * 30], "date": ["1958"]}, (Cover(b"a", "b"),))) as write:
        write(noise(100, 1))
    data = bytearray(path.read_bytes())
    for position, value in damage.items():
        data[position] = value
    path.write_bytes(data)
    with open_audio(convert(path, path.with_suffix(".flac"))) as reader:
        assert reader.frames == 100


def test_a_long_files_fingerprint_notices_a_change_in_its_middle(tmp_path):
    samples = noise(2_000_000, 1)
    write_audio(tmp_path / "a.wav", samples, 44100)
    samples[1_000_000:1_044_100] = 0
    write_audio(tmp_path / "b.wav", samples, 44100)
    assert fingerprint(tmp_path / "a.wav") != fingerprint(tmp_path / "b.wav")

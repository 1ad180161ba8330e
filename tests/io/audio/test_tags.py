"""Tags, cover art and timecode carry over. ffmpeg makes the inputs, and judges the outputs."""

import struct

import mutagen
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mutagen import apev2, flac, id3, mp4
from mutagen.wave import WAVE

from rtsep import RtsepWarning
from rtsep.io.audio.formats import AUDIO_FORMATS
from rtsep.io.audio.provenance import fingerprint, output_tags
from rtsep.io.audio.reading import open_audio
from rtsep.io.audio.tagging import read_tags
from rtsep.io.audio.tags import FINGERPRINT, Cover, Tags, collected
from rtsep.io.audio.wav import chunk
from rtsep.io.audio.writing import open_output, write_audio
from tests.io.audio.media import ffmpeg, needs_ffmpeg, noise, probed

TEXT = {"title": "Sérénade; =#\\ 曲", "artist": "-i {x}", "album": "Sides", "track": "3/12", "date": "1958"}
METADATA = " ".join(f"-metadata '{name}={value}'" for name, value in TEXT.items())
FORMATS = ["wav", "flac", "ogg", "opus", "mp3"]
WITH_COVER = ["in.flac", "in.mp3", "in.m4a", "in.aiff"]
WITHOUT_COVER = {f"in.{format}": "" for format in ("wav", "ogg", "opus", "mka", "wv", "tta", "caf", "wma", "flv")} | {
    "rf64.wav": "-rf64 always",
    "in.aac": "-write_id3v2 1",
    "in.aifc": "-f aiff -c:a pcm_s16le -write_id3v2 1 -id3v2_version 3",
}

strict = pytest.mark.filterwarnings("error::rtsep.RtsepWarning")


def convert(source, target):
    with open_audio(source) as reader:
        tags, container = output_tags(reader), reader.container
        with open_output(target, reader.sample_rate, reader.channels, tags=tags, video=container) as write:
            write(reader.read())
        return target


def tags_by_ffprobe(path):
    report = probed(path)
    found = report["streams"][0].get("tags", {}) | report["format"].get("tags", {})
    return {name.lower(): value for name, value in found.items()}


@pytest.fixture(scope="module")
def tagged(tmp_path_factory):
    """A folder with cover.png, and with a file for each kind of input."""
    folder = tmp_path_factory.mktemp("tagged")
    ffmpeg("-f lavfi -i color=s=16x16 -frames 1", folder / "cover.png")
    extras = "-metadata mood=calm -metadata REPLAYGAIN_TRACK_GAIN=-3dB"
    with_cover = f"-map 0 -map 1 -c:v copy -disposition:v attached_pic {METADATA} {extras}"
    outputs = [part for name in WITH_COVER for part in (with_cover, "-write_id3v2 1" * ("aiff" in name), folder / name)]
    for name, options in WITHOUT_COVER.items():
        outputs += [f"-map 0 {METADATA} {options}", folder / name]
    ffmpeg("-f lavfi -i sine=d=0.2 -i", folder / "cover.png", *outputs)
    # ffmpeg writes neither of these: iTunes's AIFF with ID3v2.2, and DSD.
    frames = {b"TT2": "title", b"TP1": "artist", b"TAL": "album", b"TRK": "track", b"TYE": "date"}
    texts = {frame: b"\1" + TEXT[name].encode("utf-16") for frame, name in frames.items()}
    body = b"".join(frame + len(text).to_bytes(3) + text for frame, text in texts.items())
    tag = b"ID3\2\0\0" + id3.BitPaddedInt.to_str(len(body)) + body
    form = ffmpeg("-f lavfi -i sine=d=0.2", path := folder / "itunes.aiff") + path.read_bytes()[8:]
    form += b"ID3 " + len(tag).to_bytes(4) + tag + bytes(len(tag) % 2)
    path.write_bytes(b"FORM" + len(form).to_bytes(4) + form)
    header = b"DSD ", 28, 4188 + len(tag), 4188, b"fmt ", 52, 1, 0, 1, 1, 1411200, 1, 8 * 4096, 4096, 0, b"data", 4108
    (folder / "in.dsf").write_bytes(struct.pack("<4s3Q4sQ6IQ2I4sQ", *header) + b"i" * 4096 + tag)
    return folder


@needs_ffmpeg
@pytest.mark.parametrize("format", [*FORMATS, "m4a"])
@strict
def test_every_format_gets_the_tags_and_the_cover_but_no_stale_gain(tagged, tmp_path, format):
    output = convert(tagged / "in.flac", tmp_path / f"out.{format}")
    found = tags_by_ffprobe(output)
    assert found.items() >= TEXT.items()
    # Of a WAV file ffprobe shows only the INFO list, which has no place for a mood.
    assert (str(WAVE(output)["TMOO"]) if format == "wav" else found.get("mood") or found["tmoo"]) == "calm"
    assert "replaygain_track_gain" not in found
    cover = (tagged / "cover.png").read_bytes()
    assert ffmpeg("-i", output, "-map 0:v -c copy -f image2pipe -") == cover
    assert [each.data for each in read_tags(output).covers] == [cover]
    assert read_tags(output).first(FINGERPRINT) == fingerprint(tagged / "in.flac")


@needs_ffmpeg
@pytest.mark.parametrize("name", [*WITH_COVER, *WITHOUT_COVER, "itunes.aiff", "in.dsf"])
@strict
def test_every_format_gives_its_tags_to_every_other(tagged, tmp_path, name):
    with open_audio(tagged / name) as reader:
        tags, samples = output_tags(reader), reader.read()
    for format in AUDIO_FORMATS:
        with open_output(output := tmp_path / f"out.{format}", reader.sample_rate, 1, tags=tags) as write:
            write(samples)
        written = read_tags(output)
        assert written.text.items() >= collected(TEXT.items()).items(), format
        assert len(written.covers) == (name in WITH_COVER), format


@needs_ffmpeg
@pytest.mark.parametrize("kind", ["never", "always"], ids=["RIFF", "RF64"])
@strict
def test_timecode_carries_over_also_by_way_of_another_format_and_rate(tmp_path, kind):
    an_hour = 3600 * 44100
    bext = f"-write_bext 1 -metadata time_reference={an_hour} -metadata originator=Desk -rf64 {kind}"
    ffmpeg("-f lavfi -i sine=d=0.1", bext, source := tmp_path / "in.wav")
    direct = tags_by_ffprobe(convert(source, tmp_path / "out.wav"))
    assert (direct["time_reference"], direct["encoded_by"]) == (str(an_hour), "Desk")
    with pytest.warns(RtsepWarning, match="the bext chunk"):
        convert(source, tmp_path / "out.opus")
    roundabout = tags_by_ffprobe(convert(tmp_path / "out.opus", tmp_path / "back.wav"))
    assert roundabout["time_reference"] == str(3600 * 48000)


def plain(path):
    write_audio(path, noise(8000, 1) / 2, 8000)
    return path


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize("format", ["mp3", "wav"])
@strict
def test_an_id3_tag_carries_over_whole_and_another_format_says_what_it_lacks(tmp_path, format, version):
    frames = id3.ID3()
    for frame in (
        id3.SYLT(lang="eng", format=2, type=1, text=[("one", 200), ("two", 700)]),
        id3.GEOB(mime="application/octet-stream", desc="Cues", data=b"\1\1"),
        id3.CHAP(element_id="a", start_time=0, end_time=500, sub_frames=[id3.TIT2(text="Intro")]),
        id3.TXXX(desc="MusicBrainz Album Id", text="1-2"),
        id3.USLT(lang="eng", text="one two"),
        id3.USLT(lang="deu", text="eins zwei"),
        id3.TBPM(text="127.5"),
        id3.TYER(text="1958") if version == 3 else id3.TDRC(text="1958"),
    ):
        frames.add(frame)
    kept = {key: repr(frame) for key, frame in frames.items()}
    frames.add(id3.TXXX(desc="replaygain_track_gain", text="-3 dB"))
    frames.save(source := plain(tmp_path / "in.mp3"), v2_version=version)

    output = mutagen.File(convert(source, tmp_path / f"out.{format}"))
    output.load(output.filename, translate=False)
    assert output.tags.version[1] == version
    assert {key: repr(frame) for key, frame in output.items() if key != "TXXX:RTSEP_INPUT"} == kept

    with pytest.warns(RtsepWarning) as caught:
        comments = flac.FLAC(convert(source, tmp_path / "out.flac"))
    assert len(caught) == 1
    assert all(part in str(caught[0].message) for part in ("timed lyrics", "GEOB Cues", "chapters", "write .mp3"))
    assert (comments["musicbrainz_albumid"], comments["bpm"], comments["date"]) == (["1-2"], ["127.5"], ["1958"])
    assert "TXXX:MusicBrainz Album Id" in id3.ID3(convert(tmp_path / "out.flac", tmp_path / "back.mp3"))


@strict
def test_an_mp3s_ape_tag_is_read_and_kept(tmp_path):
    ape = apev2.APEv2()
    ape.update({"Title": "Song", "MP3GAIN_MINMAX": "1,2"})
    ape.save(source := plain(tmp_path / "in.mp3"))
    assert list(apev2.APEv2(convert(source, tmp_path / "out.mp3"))) == ["Title"]
    assert flac.FLAC(convert(source, tmp_path / "out.flac"))["title"] == ["Song"]


@strict
def test_a_wavs_cue_points_and_other_chunks_carry_over_but_not_its_peaks(tmp_path):
    cue = chunk(b"cue ", struct.pack("<3I4s3I", 1, 1, 400, b"data", 0, 0, 400))
    kept = [cue, chunk(b"LIST", b"adtl" + chunk(b"labl", b"\1\0\0\0Drop\0")), chunk(b"abcd", b"odd")]
    info = chunk(b"LIST", b"INFO" + (studio := chunk(b"ISRC", b"Studio\0")))
    body = plain(source := tmp_path / "in.wav").read_bytes()[8:] + b"".join(kept) + info + chunk(b"PEAK", bytes(16))
    source.write_bytes(chunk(b"RIFF", body))
    written = convert(source, tmp_path / "out.wav").read_bytes()
    assert all(part in written for part in [*kept, studio]) and b"PEAK" not in written
    with pytest.warns(RtsepWarning, match="cue points.*the abcd chunk, the tag ISRC"):
        convert(source, tmp_path / "out.flac")


@strict
def test_a_flacs_own_names_and_blocks_carry_over(tmp_path):
    source = flac.FLAC(plain(tmp_path / "in.flac"))
    source.update({"Description": "Live", "COMMENT": "Take 2"})
    source.metadata_blocks.append(block := flac.MetadataBlock(b"abcd1234"))
    block.code = 2
    source.save()
    output = convert(tmp_path / "in.flac", tmp_path / "out.flac")
    assert list(flac.FLAC(output).tags)[:2] == list(source.tags) and b"abcd1234" in output.read_bytes()
    with pytest.warns(RtsepWarning, match="application data"):
        convert(tmp_path / "in.flac", tmp_path / "out.ogg")


@needs_ffmpeg
@strict
def test_an_m4as_atoms_and_chapters_carry_over(tmp_path):
    (tmp_path / "about.txt").write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1\nSTART=0\nEND=1\ntitle=Intro\n")
    ffmpeg("-f lavfi -i sine=d=1 -i", tmp_path / "about.txt", source := tmp_path / "in.m4a")
    atoms = {"stik": [2], "©wrk": ["Suite"], "----:org.example:cues": [mp4.MP4FreeForm(b"\xff\0", 0)]}
    (movie := mp4.MP4(source)).update(atoms)
    movie.save()
    output = convert(source, tmp_path / "out.m4a")
    assert {atom: mp4.MP4(output)[atom] for atom in atoms} == atoms
    assert [chapter["tags"]["title"] for chapter in probed(output, "-show_chapters")["chapters"]] == ["Intro"]
    with pytest.warns(RtsepWarning, match="chapters.*stik"):
        convert(source, tmp_path / "out.mp3")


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


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize("format", ["flac", "wav"])
@given(st.dictionaries(st.integers(-150, -1), st.integers(0, 255), max_size=5))
def test_damaged_tags_do_not_stop_the_audio(tmp_path_factory, format, damage):
    path = tmp_path_factory.getbasetemp() / "damaged.wav"
    with open_output(path, 8000, 1, tags=Tags({"title": ["x" * 30], "date": ["1958"]}, (Cover(b"a", "b"),))) as write:
        write(noise(100, 1))
    data = bytearray(path.read_bytes())
    for position, value in damage.items():
        data[position] = value
    path.write_bytes(data)
    with open_audio(convert(path, path.with_name(f"out.{format}"))) as reader:
        assert reader.frames == 100


def test_a_long_files_fingerprint_notices_a_change_in_its_middle(tmp_path):
    samples = noise(2_000_000, 1)
    write_audio(tmp_path / "a.wav", samples, 44100)
    samples[1_000_000:1_044_100] = 0
    write_audio(tmp_path / "b.wav", samples, 44100)
    assert fingerprint(tmp_path / "a.wav") != fingerprint(tmp_path / "b.wav")

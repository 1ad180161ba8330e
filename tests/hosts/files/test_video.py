"""A video's sound stays in step with its picture, on the way in and on the way out."""

import os
import struct
import threading
from pathlib import Path

import av
import numpy as np
import pytest
from mutagen import mp4

from rtsep import RtsepWarning
from rtsep.io.audio.provenance import output_tags
from rtsep.io.audio.reading import open_audio, read_audio
from rtsep.io.audio.writing import open_output, write_audio
from tests.io.audio.media import decoded, ffmpeg, lag, needs_ffmpeg, noise, probed

RATE = 48000
SOUND = noise(RATE, 1)
PICTURE = "-f lavfi -i testsrc=s=32x32:d=1.5"

pytestmark = needs_ffmpeg


@pytest.fixture(autouse=True)
def sound(cli):
    write_audio("sound.wav", SOUND, RATE)


def sound_after_picture(path):
    """The seconds from the first picture to the test sound, by the file's own timestamps."""
    starts = {stream["codec_type"]: float(stream["start_time"]) for stream in probed(path)["streams"]}
    origin = min(starts.values()) - 0.1
    timed = f"-copyts -af aresample=async=1:min_hard_comp=0.001:first_pts={round(origin * RATE)}"
    return origin + lag(decoded(Path(path), timed).mean(axis=1), SOUND[:, 0]) / RATE - starts["video"]


def picture_of(path):
    return ffmpeg("-i", path, "-map 0:V -c copy -f md5 -")


def as_pipe(path):
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_bytes, args=[Path(path).read_bytes()], daemon=True).start()
    return "pipe"


def copy_video(source, target):
    with open_audio(source) as reader:
        tags, video = output_tags(reader), reader.container
        with open_output(target, reader.sample_rate, reader.channels, tags=tags, video=video) as write:
            write(reader.read())
    return probed(target)["streams"]


@pytest.mark.parametrize(("channels", "piped"), [((6, 2, 6), False), ((6, 2, 6), True), ((2, 6, 2), False)])
def test_a_change_of_layout_keeps_the_sound_in_time_and_every_channel(channels, piped):
    parts = [ffmpeg(f"-f lavfi -i anullsrc=r=48000:d=0.32 -ac {count} -f ac3 -") for count in channels[:2]]
    parts.append(ffmpeg(f"-i sound.wav -af pan={channels[2]}c|c0=c0 -f ac3 -"))
    Path("all.ac3").write_bytes(b"".join(parts))
    ffmpeg(PICTURE, "-itsoffset 0.2 -i all.ac3 -c:v mpeg2video -c:a copy in.ts")
    samples = read_audio(as_pipe("in.ts") if piped else "in.ts")[0]
    assert samples.shape[1] == 6
    assert lag(samples[:, 0], SOUND[:, 0]) / RATE == pytest.approx(0.2 + 0.64, abs=0.006)  # AC-3's own delay


@pytest.mark.parametrize("piped", [False, True], ids=["file", "pipe"])
def test_a_late_start_and_a_gap_become_silence(piped):
    gap = """-af "asetnsamples=4800,aselect='not(eq(n,5))'" """
    ffmpeg(PICTURE, "-itsoffset 0.25 -i sound.wav", gap, "-c:v mpeg4 -c:a pcm_f32le in.mkv")
    expected = np.concatenate([np.zeros((RATE // 4, 1)), SOUND])
    expected[36000:40800] = 0
    np.testing.assert_allclose(read_audio(as_pipe("in.mkv") if piped else "in.mkv")[0], expected, atol=1e-4)


@pytest.mark.parametrize(
    ("command", "source", "codecs", "offset", "target"),
    [
        ("upmix", "in.mkv", "-c:v mpeg4 -c:a flac", 0.5, "out.mkv"),
        ("remix", "in.mkv", "-c:v mpeg4 -c:a aac", -0.4, "out.mp4"),
        ("upmix", "in.mp4", "-c:v mpeg4 -bf 2 -c:a aac", 0, "out.mov"),
        ("remix", "in.ts", "-c:v mpeg2video -c:a mp2", 0.5, "out.mkv"),
        ("remix", "in.ts", "-c:v mpeg2video -c:a mp2", -0.4, "out.mp4"),
        ("remix", "in.webm", "-c:v libvpx -c:a libopus", 0.2, "out.webm"),
    ],
)
def test_the_picture_is_copied_and_stays_in_sync(cli, command, source, codecs, offset, target):
    ffmpeg(f"-itsoffset {max(-offset, 0)}", PICTURE, f"-itsoffset {max(offset, 0)} -i sound.wav", codecs, source)
    said = cli(command, source, "-o", target).succeeded().err.splitlines()
    assert not [line for line in said if "Warning" in line and "is mono" not in line]  # as one tone's upmix must be
    assert picture_of(target) == picture_of(source)
    tolerance = 0.008 if target.endswith("webm") else 0.002  # ffmpeg 5 puts Opus early by its delay, 6.5 ms
    assert sound_after_picture(target) == pytest.approx(sound_after_picture(source), abs=tolerance)
    assert "Skipped" in cli(command, source, "-o", target, "--skip-existing").succeeded().err


def test_the_default_track_is_used_with_a_note_and_track_chooses(cli):
    tracks = "-f lavfi -i sine=r=48000:d=0.5 -i sound.wav -map 0 -map 1 -map 2 -c:v mpeg4 -c:a pcm_f32le"
    ffmpeg(PICTURE, tracks, "-disposition:a:0 comment -disposition:a:1 default -metadata:s:a:1 language=fin in.mkv")
    assert "track 2 (the default, fin); --track" in cli("remix", "in.mkv", "-o", "a.wav").succeeded().err
    np.testing.assert_allclose(read_audio("a.wav")[0], SOUND, atol=1e-6)
    assert "--track" not in cli("remix", "in.mkv", "-o", "b.wav", "--track", 1).succeeded().err
    assert len(read_audio("b.wav")[0]) == RATE // 2
    assert "track 2 alone" in cli("remix", "in.mkv", "-o", "c.mkv").succeeded().err
    np.testing.assert_allclose(read_audio(as_pipe("in.mkv"))[0], SOUND, atol=1e-6)
    cli("remix", "in.mkv", "--track", 3).refused("from 1 to 2")
    with open_audio("in.mkv", track=1) as reader, reader.reopened() as again:
        assert len(again.read()) == RATE // 2


@pytest.mark.parametrize("target", ["out.mkv", "out.mp4"])
def test_subtitles_chapters_title_and_language_stay(cli, target):
    Path("words.srt").write_text("1\n00:00:00,500 --> 00:00:01,000\nHello\n")
    Path("about.txt").write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1\nSTART=0\nEND=1\ntitle=Intro\n")
    metadata = "-metadata title=Gig -metadata:s:a language=fin"
    ffmpeg(PICTURE, "-i sound.wav -i words.srt -i about.txt -c:v mpeg4 -c:a flac", metadata, "in.mkv")
    cli("remix", "in.mkv", "-o", target, "--mute", "vocals").succeeded()
    report = probed(target, "-show_chapters")
    assert [chapter["tags"]["title"] for chapter in report["chapters"]] == ["Intro"]
    assert (report["format"]["tags"]["title"], report["streams"][1]["tags"]["language"]) == ("Gig", "fin")
    assert b"00:00:00,500 --> 00:00:01,000\nHello" in ffmpeg("-i", target, "-f srt -")


@pytest.mark.filterwarnings("error::rtsep.RtsepWarning")
@pytest.mark.parametrize("target", ["out.mkv", "out.mp4", "out.mov"])
def test_a_cover_stays_a_cover_and_subtitles_stay_off(target):
    Path("words.srt").write_text("1\n00:00:00,500 --> 00:00:01,000\nHello\n")
    ffmpeg("-f lavfi -i color=s=16x16 -frames 1 cover.png")
    extras = "-attach cover.png -metadata:s:t mimetype=image/png -disposition:s 0 -default_mode passthrough"
    ffmpeg(PICTURE, "-i sound.wav -i words.srt -c:v mpeg4 -c:a flac", extras, "-metadata R128_TRACK_GAIN=3 in.mkv")
    streams = copy_video("in.mkv", target)
    assert [each["disposition"]["attached_pic"] for each in streams if each["codec_type"] == "video"] == [0, 1]
    assert [each["disposition"]["default"] for each in streams if each["codec_type"] == "subtitle"] == [0]
    assert Path("cover.png").read_bytes() in Path(target).read_bytes()
    assert b"R128" not in Path(target).read_bytes()


@pytest.mark.filterwarnings("error::rtsep.RtsepWarning")
def test_rotation_projection_and_trim_are_kept_or_named():
    ffmpeg(PICTURE, "-i sound.wav -c:v mpeg4 -g 99 whole.mp4")
    ffmpeg("-ss 0.5 -i whole.mp4 -c copy -metadata creation_time=2020-01-01T00:00:00Z in.mp4")
    with Path("in.mp4").open("rb") as file:
        movie = mp4.Atoms(file)[b"moov"]
    track, data = movie[b"trak",], bytearray(Path("in.mp4").read_bytes())
    struct.pack_into(">5i", data, track[b"tkhd",].offset + 48, 0, 65536, 0, -65536, 0)  # a quarter turn
    fields = {"Spherical": "true", "Stitched": "true", "StitchingSoftware": "x", "ProjectionType": "equirectangular"}
    xml = "".join(f"<GSpherical:{name}>{value}</GSpherical:{name}>" for name, value in fields.items())
    sphere = b"uuid" + bytes.fromhex("ffcc8263f8554a938814587a02521fdd") + xml.encode()
    for box in (movie, track):  # the index comes last in the file, so it can grow
        struct.pack_into(">I", data, box.offset, box.length + 4 + len(sphere))
    end = track.offset + track.length
    Path("in.mp4").write_bytes(data[:end] + struct.pack(">I", 4 + len(sphere)) + sphere + data[end:])

    def kinds(streams):
        return {each["side_data_type"] for each in streams[0]["side_data_list"]}

    assert kinds(copy_video("in.mp4", "out.mp4")) == {"Display Matrix", "Spherical Mapping"}
    with pytest.warns(RtsepWarning, match="the trim") as caught:
        kept = kinds(copy_video("in.mp4", "out.mkv"))
    assert len(caught) == 1
    assert "Spherical Mapping" in kept


@pytest.mark.parametrize("target", ["out.mkv", "out.mp4"])
def test_a_phones_video_stays_upright_and_playable_on_the_phone(target):
    ffmpeg(PICTURE, "-i sound.wav -c:v libx265 -x265-params log-level=none -tag:v hvc1 in.mov")
    with Path("in.mov").open("r+b") as file:
        file.seek(mp4.Atoms(file)[b"moov", b"trak", b"tkhd"].offset + 48)
        file.write(struct.pack(">5i", 0, 65536, 0, -65536, 0))
    assert copy_video("in.mov", target)[0]["codec_tag_string"] == "hvc1" or target == "out.mkv"
    with av.open(target) as media:  # ffprobe 5 does not know Matroska's rotation
        assert next(media.decode(video=0)).rotation == -90


@pytest.mark.filterwarnings("error::rtsep.RtsepWarning")
@pytest.mark.parametrize("target", ["out.mkv", "out.mp4"])
def test_wide_pixels_stay_wide(target):
    ffmpeg(PICTURE, "-i sound.wav -c:v libx264 -c:a flac -aspect 2:1 in.mkv")
    assert copy_video("in.mkv", target)[0]["display_aspect_ratio"] == "2:1"


def test_an_aspect_ratio_that_only_the_container_states_is_kept_or_named():
    ffmpeg(PICTURE, "-i sound.wav -c:v mpeg4 -c:a flac square.mkv")
    ffmpeg("-i square.mkv -c copy -aspect 2:1 in.mkv")
    assert copy_video("in.mkv", "out.mp4")[0]["display_aspect_ratio"] == "2:1"
    with pytest.warns(RtsepWarning, match="aspect ratio of 2.00"):
        copy_video("in.mkv", "out.mkv")


def test_a_broadcast_whose_clock_jumps_runs_on():
    parts = (ffmpeg(PICTURE, f"-i sound.wav -t 1 -c:a mp2 -output_ts_offset {at} -f mpegts -") for at in (500, 0, 900))
    Path("in.ts").write_bytes(b"".join(parts))
    copy_video("in.ts", "out.mkv")
    assert len(read_audio("in.ts")[0]) / RATE == pytest.approx(3, abs=0.2)
    assert float(probed("out.mkv")["format"]["duration"]) == pytest.approx(3, abs=0.2)


def test_picture_and_sound_stay_interleaved_between_subtitles_that_are_far_apart():
    Path("words.srt").write_text("1\n00:00:00,000 --> 00:00:01,000\nHello\n\n2\n00:00:38,000 --> 00:00:39,000\nBye\n")
    ffmpeg("-f lavfi -i color=s=16x16:d=40:r=5 -f lavfi -i sine=d=40:r=8000 -i words.srt -c:v mpeg4 -c:a flac in.mkv")
    with open_audio("in.mkv") as reader, open_output("out.mkv", 8000, 1, video=reader.container) as write:
        write(reader.read())
    packets = sorted(probed("out.mkv", "-show_packets")["packets"], key=lambda packet: int(packet["pos"]))
    times = np.array([float(packet["pts_time"]) for packet in packets if packet["codec_type"] != "subtitle"])
    assert (np.maximum.accumulate(times) - times).max() < 1


def test_a_recording_that_starts_between_key_frames_is_not_called_damaged(cli):
    ffmpeg(PICTURE, "-i sound.wav -c:v libx264 -g 20 -c:a mp2 whole.ts")
    ffmpeg("-i whole.ts -ss 0.2 -c copy -copyinkf cut.ts")
    assert "Warning" not in cli("remix", "cut.ts").succeeded().err


def test_what_cannot_be_a_video_gets_one_line_and_writes_nothing(cli):
    ffmpeg(PICTURE, "-i sound.wav -c:v mpeg4 -c:a flac in.mkv -c:v mpeg4 -an mute.mkv")
    before = set(Path().iterdir())
    cli("upmix", "sound.wav", "-o", "a.mp4").refused("not a video")
    cli("upmix", "in.mkv", "-o", "a.webm").refused("a.webm", "Write .mkv")
    cli("upmix", "mute.mkv").refused("no audio track")
    assert set(Path().iterdir()) == before

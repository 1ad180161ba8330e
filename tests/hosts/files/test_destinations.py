"""Folders, wildcards and `--name`: which inputs are found, and where their outputs go."""

import errno
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsep.hosts.files.destinations import mix_outputs, stem_outputs, stem_path
from rtsep.io.audio.tags import Tags
from rtsep.io.audio.writing import open_output


def make(path, **tags):
    with open_output(path, 8000, 1, tags=Tags({name: [value] for name, value in tags.items()})) as write:
        write(np.zeros(100, np.float32))


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


@pytest.fixture
def album(cli):
    for name in ("01.flac", "01.WAV", "cd.2/01.flac"):
        make(Path("Live [1958]", name), title="So What", tracknumber="1/9")
    for name in ("cover.jpg", "._01.flac"):
        Path("Live [1958]", name).touch()
    return "Live [1958]"


def test_a_folders_tree_is_mirrored(cli, album):
    cli("separate", album, "-o", "out", "--only", "vocals").succeeded()
    folders = ["01-WAV", "01-flac", "cd.2/01"]
    assert files_in("out") == [f"{folder}/{stem}.wav" for folder in folders for stem in ("instrumental", "vocals")]


def test_several_folders_go_under_their_own_names(album):
    make("other/cd.2/01.flac")
    make("solo.wav")
    outputs = mix_outputs([Path(album, "cd.2"), Path("other/cd.2"), Path("solo.wav")], "out", None, None, ending="")
    expected = [f"out/{album}-cd.2/01.wav", "out/other-cd.2/01.wav", "out/solo.wav"]
    assert [path.as_posix() for path in outputs.values()] == expected


@pytest.mark.parametrize("output", [[], ["-o", "wide"]], ids=["beside the inputs", "in a subfolder"])
def test_a_second_run_does_not_take_its_outputs_for_inputs(cli, album, output):
    cli("upmix", ".", *output).succeeded()
    first = files_in(".")
    assert cli("upmix", ".", *output, "--skip-existing").succeeded().err.count("Skipped") == 3
    assert files_in(".") == first


@pytest.mark.parametrize(("wildcard", "count"), [("*.flac", 1), ("**/*.flac", 2), ("0?.*", 2)])
def test_wildcards_are_expanded_where_the_shell_has_not(cli, album, wildcard, count):
    cli("remix", f"{album}/{wildcard}", "-o", "out/").succeeded()
    assert len(files_in("out")) == count


def test_finding_nothing_gets_one_line(cli, album):
    Path("empty").mkdir()
    cli("separate", "empty").refused("empty holds no audio")
    cli("separate", f"{album}/*.mp3").refused("No file matches")


def test_a_pattern_takes_the_songs_name_and_tags(cli, album):
    make("plain.wav")
    pattern = "{artist}/{track} {title} ({source}).flac"
    cli("separate", f"{album}/01.flac", "plain.wav", "-o", "out", "--only", "vocals", "--name", pattern).succeeded()
    songs, stems = ("00 plain", "01 So What"), ("instrumental", "vocals")
    assert files_in("out") == [f"Unknown artist/{song} ({stem}).flac" for song in songs for stem in stems]


def test_a_pattern_that_gives_two_inputs_one_name_is_refused_before_any_work(cli, album):
    cli("remix", album, "-o", "out", "--name", "{title}", "--force").refused("share one output", "{input}")
    assert not Path("out").exists()


@given(st.sampled_from(["..", "../../x", "/etc", "C:\\x", "{source}", "nul", " . ", "曲" * 300]) | st.text(min_size=1))
def test_no_tag_leads_outside_the_output_folder(tmp_path_factory, title):
    make(song := tmp_path_factory.getbasetemp() / "titled.flac", title=title)
    outputs, _ = stem_outputs([song], Path("out"), "{title}/{title}{source}", None)
    top, folder, name = stem_path(outputs[song], "bass").parts
    assert top == "out"
    assert folder.strip(". ") and folder.lower() != "nul" and not set(folder) & set('\\:*?"<>|\n')
    assert name.count("bass") == 1 + title.count("bass") and len(name.encode()) < 255


@given(st.lists(st.sampled_from(["{title}", "{artist}", "{album}", "{input}", "{source}", "-", "/x"]), max_size=12))
def test_long_names_are_cut_to_fit_and_stay_apart(tmp_path_factory, fields):
    tags = dict.fromkeys(("title", "artist", "album"), "曲" * 300)
    songs = [tmp_path_factory.getbasetemp() / f"{'é' * 100}{number}{'x' * 48}.flac" for number in (1, 2)]
    for song in songs:
        make(song, **tags)
    outputs, _ = stem_outputs(songs, Path("out"), "".join(["{input}", *fields, " {source}"]), "flac")
    paths = [stem_path(stems, source) for stems in outputs.values() for source in ("bass", "drums")]
    paths += mix_outputs(songs, None, None, "flac", ending="-remix").values()
    assert len(set(paths)) == 6
    assert all(len(part.encode()) <= 255 for path in paths for part in path.parts)
    assert all(map(str.endswith, map(str, paths), ["bass.flac", "drums.flac"] * 2 + ["-remix.flac"] * 2))


@pytest.fixture
def linked(cli):
    for name in ("music/b/1.wav", "elsewhere/album/2.wav", "beside.wav"):
        make(name)
    links = {"album": "../elsewhere/album", "a": "b", "0.wav": "b/1.wav", "b/loop": "..", "up": "..", "gone": "none"}
    for name, target in links.items():
        Path("music", name).symlink_to(target)


@pytest.mark.parametrize("word", ["music", "music/**", "music/**/*.wav", "music/**/**/?.wav"])
def test_links_are_followed_and_each_file_is_taken_once(linked, recwarn, word):
    outputs = mix_outputs([Path(word)], "out", None, None, ending="")
    assert sorted(path.as_posix() for path in outputs) == ["music/album/2.wav", "music/b/1.wav"]
    notes = " ".join(str(each.message) for each in recwarn)
    assert all(f"Left out {Path('music', name)}:" in notes for name in ("a", "0.wav", "b/loop", "up", "gone"))


def test_an_unreadable_or_empty_folder_is_named_and_the_rest_go_on(cli, album, monkeypatch):
    def scandir(folder, usual=os.scandir):  # no permission keeps root out
        if str(folder).endswith("cd.2"):
            raise OSError(errno.EACCES, "Permission denied")
        return usual(folder)

    Path("empty").mkdir()
    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", scandir)
        notes = cli("remix", album, "empty", "-o", "out").succeeded().err
    assert "cd.2: it cannot be read" in notes and "Left out empty" in notes
    assert len(files_in("out")) == 2

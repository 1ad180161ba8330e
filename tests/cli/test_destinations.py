"""Folders, wildcards and `--name`: which inputs are found, and where their outputs go."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsep.cli.destinations import mix_outputs, stem_outputs, stem_path
from rtsep.files.tags import Tags
from rtsep.files.writing import open_output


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

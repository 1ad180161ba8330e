"""No command loses what the user had: inputs, earlier outputs, or another run's."""

import errno
import os
from pathlib import Path

import pytest

from rtsep.errors import RtsepError
from rtsep.io.atomic import all_or_nothing, whole_or_nothing
from rtsep.io.audio import writing
from rtsep.io.audio.writing import write_audio
from rtsep.io.locks import locked
from rtsep.io.outputs import Outputs

WRITERS = {  # a command line, and one file that it writes in the folder {}
    "remix song.wav -o {}/a.wav": "a.wav",
    "upmix song.wav -o {}": "song.wav",
    "upmix song.wav -o new.wav --save-model {}/a.npz": "a.npz",
    "separate song.wav -o {}": "drums.wav",
    "learn a=song.wav -o {}/a.npz": "a.npz",
    "detect song.wav -o {}/a.csv": "a.csv",
    "plot song.wav -o {}/a.png": "a.png",
    "demo -o {}": "mono.wav",
    "plugin -o {}": "rtsep.vst3",
    "live --stats {}/a.json": "a.json",
    "live --save-model {}/a.npz": "a.npz",
    "live --preset band --save-preset {}/a.toml": "a.toml",
}


def contents(folder="."):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.mark.parametrize(("command", "name"), WRITERS.items())
def test_the_path_that_is_really_written_is_the_one_that_is_checked(cli, song, command, name):
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    before = contents()
    cli(*command.format("missing/../out").split()).refused(name, "exists", "--force")
    assert contents() == before


@pytest.mark.parametrize(("command", "name"), WRITERS.items())
def test_an_output_that_another_run_holds_is_refused_even_with_force(cli, song, command, name):
    Path("link").symlink_to("out")
    with locked(Path("out", name)):
        cli(*command.format("link").split(), "--force").refused("Another run", name)
    assert sorted(map(str, contents())) == ["link", "song.wav"]


@pytest.mark.parametrize("output", ["missing/../song.wav", "soft.wav", "hard.wav", "missing/../"])
def test_an_input_is_known_by_any_name(cli, song, output):
    Path("soft.wav").symlink_to("song.wav")
    Path("hard.wav").hardlink_to("song.wav")
    cli("remix", "song.wav", "-o", output, "--force").refused("is an input")


def test_a_preset_is_an_input(cli, song):
    Path("mine.toml").touch()
    cli("remix", "song.wav", "--preset", "mine.toml", "--save-model", "mine.toml", "--force").refused("is an input")


def test_a_file_that_another_program_makes_meanwhile_is_kept(tmp_path):
    path = tmp_path / "a"
    with pytest.raises(RtsepError, match="exists"), Outputs(force=False).writing(path), whole_or_nothing(path):
        path.write_text("mine")
    assert contents(tmp_path) == {path: b"mine"}


def fail_once(monkeypatch, owner, name, call, error):
    """Make the function raise at this call, counted from 0."""
    usual, calls = getattr(owner, name), iter(range(1000))

    def function(*arguments):
        if next(calls) == call:
            raise error
        return usual(*arguments)

    monkeypatch.setattr(owner, name, function)


FULL = OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(("owner", "step", "call"), [(writing, "add_tags", 2), (os, "fsync", 4), (Path, "replace", 7)])
def test_a_disk_that_fills_at_the_end_leaves_all_the_old_stems(cli, song, monkeypatch, owner, step, call):
    write_audio("other.wav", song[:5000], 44100)
    words = "-o", "out", "--format", "flac", "--save-model", "out/a.npz", "--force"
    cli("separate", "other.wav", *words).succeeded()
    before = contents()
    fail_once(monkeypatch, owner, step, call, FULL)
    cli("separate", "song.wav", *words).refused("Free some space")
    assert contents() == before


@pytest.mark.parametrize("call", range(5))
def test_ctrl_c_between_the_renames_puts_the_old_set_back(tmp_path, monkeypatch, call):
    for name in "ac":
        (tmp_path / name).write_text(name)
    before = contents(tmp_path)
    fail_once(monkeypatch, Path, "replace", call, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt), all_or_nothing():
        for name in "abc":
            with whole_or_nothing(tmp_path / name) as temporary:
                temporary.write_text("new")
    assert contents(tmp_path) == before


def test_stems_of_another_song_that_are_not_replaced_are_named(cli, song):
    write_audio("other.wav", song[:5000], 44100)
    cli("separate", "other.wav", "-o", "out").succeeded()
    notes = cli("separate", "song.wav", "-o", "out", "--sources", "bass,drums", "--force").succeeded().err
    assert "still holds other.wav, vocals.wav from another input" in notes


def test_the_inputs_are_looked_at_once_however_many_outputs_there_are(tmp_path, monkeypatch):
    outputs, looked_at = Outputs(force=True, inputs=[tmp_path / "input"]), []
    (tmp_path / "output").touch()
    monkeypatch.setattr(Path, "stat", lambda path, **_: looked_at.append(path.name) or os.stat(path))  # noqa: PTH116
    outputs.check(tmp_path / "output")
    assert "output" in looked_at and "input" not in looked_at

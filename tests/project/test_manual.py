"""The examples in the README, docs/ and --help stay true."""

import inspect
import re
import shlex
from pathlib import Path

import pytest
import typer

import rtsep
from rtsep.cli.app import COMMANDS, app
from rtsep.cli.options import chosen_preset
from rtsep.io.audio.writing import write_audio
from rtsep.io.preset_files import load_preset
from tests.project.manual import FENCED, PAGES, anchors, blocks, command_lines, text_of

GROUP = typer.main.get_command(app)


def check(words):
    command = GROUP if words[0].startswith("-") else GROUP.commands[words[0]]
    flags = {"-h", "--help"}.union(*(parameter.opts + parameter.secondary_opts for parameter in command.params))
    for word, value in zip(words, [*words[1:], ""], strict=True):
        if re.match(r"--?[a-z]", word):
            assert word.partition("=")[0] in flags, f"rtsep {shlex.join(words)}"
        is_literal = re.fullmatch(r"[a-z\d_=,-]+(\.\d+)?", value)  # not a file, nor a placeholder such as NAME
        if is_literal and word in ("--preset", "--sources", "--latency", "--phase"):
            chosen_preset(**{word[2:]: value})
        elif is_literal and word == "--set" and value != "key=value":
            chosen_preset(assignments=[value])


@pytest.mark.parametrize("words", ["seperate a.wav", "upmix a.wav --stereo", "upmix a.wav --set masks=none"])
def test_the_check_notices_a_wrong_line(words):
    with pytest.raises((KeyError, AssertionError, rtsep.RtsepError)):
        check(*command_lines(f"cat a | .venv/bin/rtsep {words} | aplay"))


@pytest.mark.parametrize("page", PAGES)
def test_command_lines_use_real_commands_flags_and_settings(page):
    inline = re.findall(r"`([^`\n]+)`", FENCED.sub("", text_of(page)))
    for words in command_lines("\n".join([*blocks(page, "sh", "bash", "shell"), *inline])):
        check(words)


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.__name__)
def test_each_command_has_true_examples_in_its_help(command):
    examples = list(command_lines(inspect.getdoc(command).partition("Example")[2]))
    assert examples
    for words in examples:
        check(words)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page for page in PAGES if f"]({page})" not in text_of("README.md")] == ["README.md"]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")])
def test_toml_examples_are_presets(page, tmp_path):
    for example in blocks(page, "toml"):
        (tmp_path / "example.toml").write_text(example, encoding="utf-8")
        load_preset(tmp_path / "example.toml")


@pytest.mark.filterwarnings("ignore::rtsep.RtsepWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_examples_run(page, piece, tmp_path, monkeypatch):
    """A page's examples run in order, in a folder that holds every audio file and model they name."""
    monkeypatch.chdir(tmp_path)
    code = "\n".join(blocks(page, "python"))
    three_seconds = slice(3 * piece.sample_rate)
    duo = {"violin": piece.parts["high"][three_seconds], "cello": piece.parts["low"][three_seconds]}
    for name in set(re.findall(r'"([\w/-]+\.(?:wav|flac|ogg))"', code)):
        write_audio(name, duo.get(Path(name).stem, piece.mixture[three_seconds]), piece.sample_rate)
    for name in set(re.findall(r'"([\w/-]+\.npz)"', code)):
        rtsep.learn(duo, piece.sample_rate).save(name)
    exec(compile(code, page, "exec"), {})

"""No option that is given twice is dropped."""

from pathlib import Path

import pytest
import typer

import rtsep
from rtsep.cli.app import app

COMMANDS = typer.main.get_command(app).commands


def stems_in(folder):
    return {path.stem for path in Path(folder).iterdir()}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_keeps_both_its_values_or_refuses_them(cli, name):
    command = COMMANDS[name]
    arguments = ["a" for each in command.params if each.param_type_name == "argument"]
    for option in (each for each in command.params if each.param_type_name == "option" and not each.is_flag):
        try:
            context = command.make_context(name, [*arguments, option.opts[0], "32", option.opts[-1], "64"])
        except rtsep.RtsepError as error:
            assert f"{option.opts[0]} is given as both '32' and '64'" in str(error)
        else:
            assert all(value in str(context.params[option.name]) for value in ("32", "64"))


@pytest.mark.parametrize("words", ["--gain bass=3 --gain=bass=-3", "--set mask=binary --set mask=cross", "-oa -o b"])
def test_two_values_for_one_thing_get_one_line(cli, words):
    cli("upmix", "song.wav", *words.split()).refused("is given as both")


def test_a_source_cannot_get_two_gains_by_two_names(cli, song):
    cli("upmix", "song.wav", "--gain", "bass=3", "--gain", "1=-3").refused("bass=3 and 1=-3")


def test_a_sources_own_gain_wins_over_its_groups_in_either_order(cli, song):
    own, group = ("--gain", "bass=3"), ("--gain", "instrumental=-6")
    for name, gains in (("a.wav", own + group), ("b.wav", group + own), ("c.wav", group)):
        cli("remix", "song.wav", "-o", name, *gains).succeeded()
    assert Path("a.wav").read_bytes() == Path("b.wav").read_bytes() != Path("c.wav").read_bytes()


def test_lists_add_up_and_the_same_value_twice_is_harmless(cli, song):
    cli("separate", "song.wav", "-o", "out", "--sources", "bass,drums", "-o", "out", "--sources", "flute").succeeded()
    assert stems_in("out") == {"bass", "drums", "flute"}


def test_several_models_give_their_sources_together(cli, song, piece):
    for file, name, part in (("a", "anna", "low"), ("b", "ben", "high"), ("c", "Anna", "high")):
        rtsep.learn({name: piece.parts[part][: 6 * piece.sample_rate]}, piece.sample_rate).save(f"{file}.npz")
    both = "song.wav", "--model", "a.npz", "--model", "b.npz"
    cli("separate", *both, "--model", "./a.npz", "-o", "out").succeeded()
    assert stems_in("out") == {"anna", "ben"}
    cli("remix", *both, "--model", "c.npz").refused("a.npz and c.npz both have a source 'Anna'")
    cli("remix", *both, "--save-model", "b.npz", "--force").refused("is an input")

import contextlib
import math
import tomllib
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from rtsep import RtsepError
from rtsep.cli.options import chosen_preset
from rtsep.engine.config.declarations import parameters
from rtsep.engine.config.midi_map import Binding, MidiMap
from rtsep.engine.config.mixer_setup import MixerSetup, Strip
from rtsep.engine.config.preset import Preset
from rtsep.engine.config.settings import Settings
from rtsep.io.preset_files import MAX_BYTES, built_in_presets, load_preset, save_preset

SAMPLE = Path(__file__).parents[1] / "samples" / "preset-1.toml"
TEXT = SAMPLE.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("presets").resolve() / "mine.toml"


def loaded(file, content):
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_preset(file)


def test_the_stored_version_1_reads_as_it_always_did():
    assert load_preset(SAMPLE) == Preset(
        "Violin and cello, café set",
        Settings(sources=("violin", "cello", "rest"), latency="low", adapt=False, mask_exponent=2.5, iterations=12),
        SAMPLE.parent / "models" / "duo.npz",
        MixerSetup(
            route="sources",
            left=3,
            right=4,
            master=-1.5,
            width=1.25,
            bypass=True,
            sources={"violin": Strip(gain=2, pan=-0.5, solo=True, output=7), "3": Strip(gain=-math.inf, mute=True)},
        ),
        MidiMap(
            channel=2,
            takeover=True,
            bindings=(
                Binding("gain", "violin", cc=7, fine=True),
                Binding("mute", 2, cc=48, button="toggle"),
                Binding("freeze", note=36, channel=10),
            ),
        ),
    )


def test_the_stored_version_2_reads_as_it_always_did_and_survives_saving(file):
    preset = load_preset(SAMPLE.with_name("preset-2.toml"))
    assert preset.midi == MidiMap(
        display="mackie",
        bindings=(
            Binding("gain", "violin", bend=True, channel=3, touch=106),
            Binding("pan", 1, cc=16, encoder="sign-bit", ring=48),
            Binding("width", cc=17, encoder="offset"),
            Binding("gain", 2, cc=18, encoder="twos-complement"),
            Binding("master", nrpn=300, fine=True),
        ),
        mixes={1: MixerSetup(), 128: MixerSetup(master=-3, sources={"violin": Strip(mute=True)})},
    )
    save_preset(preset, file)
    assert load_preset(file) == preset


def test_the_stored_version_3_names_several_models_and_survives_saving(file):
    preset = load_preset(SAMPLE.with_name("preset-3.toml"))
    assert preset.models == (SAMPLE.with_name("violin.npz"), SAMPLE.with_name("models") / "cello.npz")
    save_preset(preset, file)
    assert load_preset(file) == preset
    assert "version = 4" in file.read_text()


def test_the_stored_version_4_says_how_its_show_started_and_survives_saving(file):
    preset = load_preset(SAMPLE.with_name("preset-4.toml"))
    assert (preset.start.sources, preset.start.spare, preset.start.strips[2]) == (("violin", "cello"), 1, "spare1")
    save_preset(preset, file)
    assert load_preset(file) == preset
    assert "version = 4" in file.read_text()


def test_the_stored_route_mono_sources_survives_saving(file):
    preset = load_preset(SAMPLE.with_name("preset-3-mono-sources.toml"))
    assert (preset.mixer.route, preset.mixer.sources["bass"].output) == ("mono-sources", 7)
    save_preset(preset, file)
    assert load_preset(file) == preset
    assert "version = 4" in file.read_text()


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"], ids=repr)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
def test_a_preset_saved_on_windows_reads_the_same(file, encoding, ending):
    text = "\ufeff" + TEXT.replace("\n", ending).replace('"models/duo.npz"', r"'models\duo.npz'")
    assert loaded(file, text.encode(encoding)) == loaded(file, TEXT)


def test_a_saved_preset_reads_back_and_moves_with_its_model(file):
    preset = loaded(file, TEXT)
    save_preset(preset, file)
    assert load_preset(file) == preset
    assert tomllib.loads(file.read_text(encoding="utf-8"))["model"] == "models/duo.npz"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("[settings]\nlatancy = 'low'", ["'latancy'", "Did you mean 'latency'"]),
        ("[settings]\nlatency = 'lwo'", ["latency", "low, normal, high", "Did you mean 'low'"]),
        ("[settings]\nbeta = 9", ["beta", "from -1 to 3"]),
        ("[settings]\nbeta = nan", ["beta", "from -1 to 3"]),
        ("[settings]\nsources = 1000000", ["sources", "from 2 to 8"]),
        ("[setings]", ["Did you mean 'settings'"]),
        ("latency = 'low'", ["under a line that says [settings]"]),
        ("[mixer.sources.bass]\ngian = 1", ["Did you mean 'gain'"]),
        ("[midi]\nmap = [{cc = 200, control = 'master'}]", ["Entry 1", "from 0 to 119"]),
        ("version = 5\nnew = 1", ["version is 5", "Upgrade"]),
        ("model = 3", ["model", "text in quotes"]),
        (r'model = "models\band.npz"', ["model", "write / instead"]),
        ("[settings", ["not valid TOML", "at "]),
        ("version =\xa01", ["no-break"]),
        ("a = " + "[" * 5000, ["not valid TOML"]),
        ("description = 'café'".encode("cp1252"), ["UTF-8"]),
        ("#" * (MAX_BYTES + 1), ["too large"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_named_in_one_line(file, content, words):
    with pytest.raises(RtsepError) as refusal:
        loaded(file, content)
    assert "\n" not in str(refusal.value)
    assert not [word for word in ["mine.toml", *words] if word not in str(refusal.value)]


def test_flags_win_over_set_which_wins_over_the_preset():
    chosen = chosen_preset(str(SAMPLE), latency="high", assignments=["latency=normal", "iterations=3"]).settings
    assert (chosen.latency, chosen.iterations, chosen.mask_exponent) == ("high", 3, 2.5)


def test_a_model_on_the_command_line_brings_its_own_sources():
    assert chosen_preset("band", models=[Path("duo.npz")]).settings.sources is None
    assert chosen_preset("band", "violin,rest", [Path("duo.npz")]).settings.sources == ("violin", "rest")


def test_presets_are_listed_and_printed_as_stored(cli):
    listing = cli("presets").succeeded().out
    assert {"upmix", "stems", "duo", "band"} <= set(built_in_presets())
    for name, path in built_in_presets().items():
        assert f"\n{name} " in listing
        assert load_preset(name).description
        assert cli("presets", name).succeeded().out == path.read_text(encoding="utf-8")
    cli("presets", "bnad").refused("Did you mean 'band'")


WORDS = st.sampled_from(["auto", "low", "gain", "mute", "sources", "2", "-inf", "on", "²", "a,b", ""])
SCALARS = WORDS | st.text(max_size=4) | st.integers(-2, 130) | st.integers() | st.floats() | st.booleans() | st.dates()
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner), max_leaves=3)
PLACES = [
    *([key] for key in ("version", "description", "model", "settings", "mixer", "midi", "start")),
    *(["settings", key] for key in parameters(Settings)),
    *(["mixer", key] for key in [*parameters(MixerSetup), "sources"]),
    *(["mixer", "sources", "violin", key] for key in parameters(Strip)),
    *(["midi", key] for key in [*parameters(MidiMap), "map"]),
    *(["midi", "map", entry, key] for entry in range(3) for key in parameters(Binding)),
]


@given(st.sampled_from(PLACES), VALUES)
def test_any_value_in_any_place_is_refused_in_one_line_or_survives_saving(file, place, value):
    table = inner = tomllib.loads(TEXT)
    for key in place[:-1]:
        inner = inner[key]
    inner[place[-1]] = value
    try:
        preset = loaded(file, tomli_w.dumps(table))
    except RtsepError as error:
        assert len(str(error).splitlines()) == 1
        return
    save_preset(preset, file)
    again = load_preset(file)
    assert (again.settings, again.midi) == (preset.settings, preset.midi)
    assert again.mixer.to_table() == preset.mixer.to_table()


@given(st.dictionaries(st.integers(0, len(TEXT) - 1), st.integers(0, 255), max_size=3), st.integers(0, len(TEXT)))
def test_damaged_bytes_raise_only_our_own_error(file, damage, cut):
    data = bytearray(TEXT.encode())
    for position, value in damage.items():
        data[position] = value
    with contextlib.suppress(RtsepError):
        assert isinstance(loaded(file, data[: len(data) - cut]), Preset)

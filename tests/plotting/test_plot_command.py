import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.special
import soundfile

from rtsep.cli.options import chosen_preset
from rtsep.engine.config.settings import Settings
from rtsep.engine.pitch.names import note_name
from rtsep.engine.samples import as_samples
from rtsep.engine.stream.engine import Engine
from rtsep.plotting.spectrograms import row_edges, spectrogram, stereo_image
from rtsep.plotting.survey import replayed_costs, survey_stream, survey_whole_file

RATE = 16000
TIME = np.arange(2 * RATE) / RATE


def tone(hertz, harmonics=1):
    return sum(np.sin(2 * np.pi * k * hertz * TIME) / k for k in range(1, harmonics + 1)).astype(np.float32)


MELODY = 0.1 * np.where(TIME < 1, tone(220, 8), tone(783.99, 8))  # A3, then G5


def texts(path):
    return {element.text for element in ElementTree.parse(path).findall(".//{*}text")}


def row_of(hertz):
    return np.searchsorted(row_edges(RATE), hertz) - 1


def test_a_sine_is_drawn_at_its_frequency_time_and_level():
    power = spectrogram(0.1 * tone(3000) * (TIME > 1), RATE)
    early, late = power[:, : power.shape[1] * 9 // 20], power[:, power.shape[1] * 3 // 4]
    assert not early.any()
    assert late.argmax() == row_of(3000)
    assert late.sum() == pytest.approx(0.01, rel=0.01)


def test_the_stereo_image_puts_each_source_where_it_is_panned():
    stems = {"a": tone(300), "b": tone(3000), "muted": tone(1000)}
    stereo = np.outer(stems["a"], [1.5, 0.5]) + np.outer(stems["b"], [0, 2])
    image = stereo_image(stereo, stems, {name: spectrogram(stem, RATE) for name, stem in stems.items()}, RATE)
    places = np.linspace(-1, 1, image.power.shape[1])[image.power.argmax(axis=1)]
    assert places[[row_of(300), row_of(3000)]] == pytest.approx([-0.5, 1])
    assert image.seats == {"a": pytest.approx((-0.5, 300), rel=0.03), "b": pytest.approx((1, 3000), rel=0.03)}


@pytest.mark.parametrize("run", [survey_stream, survey_whole_file])
@pytest.mark.filterwarnings("ignore:Only a stream tracks")
def test_the_activations_name_the_notes_and_the_cost_falls(run):
    survey = run(MELODY, RATE, chosen_preset(sources="low,high", offline=run is survey_whole_file), lambda share: None)
    for when, note in ((0.3, "A3"), (0.8, "G5")):
        columns = [(H[:, int(when * H.shape[1])], lowest) for H, lowest, _ in survey.activations.values()]
        column, lowest = max(columns, key=lambda each: each[0].max())
        assert note_name(lowest + column.argmax()) == note
    assert 0 < survey.costs[-1] < survey.costs[0]
    np.testing.assert_allclose(sum(survey.stems.values()), MELODY, atol=1e-4)
    np.testing.assert_allclose(survey.stereo.mean(axis=1), MELODY, atol=1e-4)


def test_the_replayed_cost_ends_at_that_of_the_streams_own_solution():
    engine = Engine(RATE, Settings(adapt=False))
    engine.separate(as_samples(MELODY[: RATE + 500, None]))
    stream = engine.stream
    solver = stream.factorizer.solver
    V, H = solver.V, solver.H.copy()
    model = H / H.sum() @ stream.factorizer.dictionary.atoms.reshape(len(H), -1)
    assert replayed_costs(stream)[-1] == pytest.approx(len(V) * scipy.special.kl_div(V, model).sum(), rel=1e-3)
    np.testing.assert_array_equal(solver.H, H)


def test_a_blind_source_that_turns_out_to_be_drums_is_drawn_without_pitch(piece):
    rate = piece.sample_rate
    survey = survey_stream(piece.mixture[: 8 * rate], rate, chosen_preset(sources="4"), lambda share: None)
    assert [each.lowest_note is None for each in survey.activations.values()] == [False, True, False, False]


def test_a_whole_file_run_has_pitches_only_where_its_templates_shift():
    for method, pitched in (("nmf", False), ("nmf2d", True)):
        preset = chosen_preset(sources="2", assignments=[f"factorization={method}", "iterations=5"], offline=True)
        survey = survey_whole_file(MELODY, RATE, preset, lambda share: None)
        assert [each.lowest_note is not None for each in survey.activations.values()] == [pitched] * 2
        assert len(survey.costs) == 6


def test_the_sheet_has_every_panel_with_units_and_names_as_they_are(cli):
    soundfile.write("$a^$ 音.wav", MELODY, RATE)
    outcome = cli("plot", "$a^$ 音.wav", "--sources", "bass,drums", "--start", 0.5, "-o", "sheet.svg").succeeded()
    assert "Warning" not in outcome.err
    assert texts("sheet.svg") >= {
        *("$a^$ 音.wav", "mixture", "drums", "bass: activations", "bass: templates", "who plays when"),
        *("stereo image of the upmix", "cost by iteration", "time (s)", "frequency (Hz)", "C2", "dB", "dBFS"),
    }


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_one_silent_sample_is_drawn_to_a_png_named_after_it(cli):
    soundfile.write("tick.wav", [0.0], 8000)
    cli("plot", "tick.wav", "--sources", 2).succeeded()
    assert Path("tick.png").read_bytes().startswith(b"\x89PNG")
    cli("plot", "tick.wav").refused("--force")


def test_templates_need_no_audio(cli):
    cli("plot", "--sources", "bass,drums", "-o", "W.svg").succeeded()
    assert {text for text in texts("W.svg") if ":" in text} == {"bass: templates", "drums: templates"}


def test_what_cannot_be_drawn_is_refused(cli, monkeypatch):
    soundfile.write("a.wav", MELODY, RATE)
    cli("plot").refused("no audio")
    cli("plot", "a.wav", "--show", "spectogram").refused("'spectrograms'")
    cli("plot", "a.wav", "-o", "a.gif").refused(".png or .svg")
    cli("plot", "a.wav", "--start", 5).refused("nothing from 5 s")
    cli("plot", "a.wav", "--start", 1, "--end", "nan").refused("later end")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    cli("plot", "a.wav").refused('pip install "rtsep[plot]"')

import numpy as np
import pytest
import soundfile


@pytest.fixture
def mixture(cli, piece):
    samples = piece.mixture[2 * piece.sample_rate :][: piece.sample_rate].astype(np.float32)
    soundfile.write("in.wav", samples, piece.sample_rate, subtype="FLOAT")
    return samples


@pytest.mark.parametrize(
    ("preset", "count"), [("tygel", 2), ("campos", 2), ("botka", 4), ("common-fate", 2), ("bralios", 4)]
)
def test_each_papers_preset_runs_without_a_warning(cli, mixture, tmp_path, preset, count):
    outcome = cli("separate", "in.wav", "-o", "out", "--preset", preset).succeeded()
    stems = np.array([soundfile.read(path)[0] for path in (tmp_path / "out").iterdir()])
    assert stems.shape == (count, len(mixture))
    assert "MB" in outcome.err and "warning" not in outcome.err.lower()
    assert np.allclose(stems.sum(axis=0), mixture, atol=1e-5) == (preset != "campos")


@pytest.mark.parametrize("sources", [2, 4])
def test_botkas_upmix_has_components_at_the_sides_the_residual_in_both_and_no_noise(cli, mixture, sources):
    method = "--preset", "botka", "--sources", sources, "--set", "iterations=20", "--set", "mask=none"
    method += "--gain", "master=0"  # unmasked components go over full scale, and would be lowered
    sides = "--pan", "source_1=1", "--pan", "source_2=-1"
    dropped = [word for number in range(3, sources + 1) for word in ("--mute", f"source_{number}")]
    cli("separate", "in.wav", "-o", "out", *method).succeeded()
    cli("upmix", "in.wav", "-o", "stereo.wav", *method, *sides, *dropped).succeeded()
    right, left, residual = (soundfile.read(f"out/{name}.wav")[0] for name in ("source_1", "source_2", "residual"))
    assert residual.std() > 0.01 * mixture.std()
    np.testing.assert_allclose(
        soundfile.read("stereo.wav")[0].T, [2 * left + residual, 2 * right + residual], atol=1e-5
    )

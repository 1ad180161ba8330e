import numpy as np
import pytest
import soxr

from rtsep import RtsepError
from rtsep.evaluation import peaq
from rtsep.evaluation.perceptual import ear, patterns
from rtsep.evaluation.perceptual.variables import output_variables

RATE = 48000
TIME = np.arange(2 * RATE) / RATE
NOISE = np.random.default_rng(0).normal(size=len(TIME))
# Plucked notes with partials up to 17.6 kHz, over a noise floor like a 16-bit recording's.
MUSIC = 0.1 * np.exp(-4 * (TIME % 0.5)) * sum(np.sin(2 * np.pi * 220 * k * TIME) / k for k in range(1, 81))
MUSIC += 1e-5 * NOISE[::-1]


def test_the_bands_are_those_of_the_standards_table():
    assert ear.CRITICAL_BANDS == 109
    np.testing.assert_allclose(ear.CENTRES[[0, 1, 30, 108]], [91.708, 115.216, 995.408, 17690.045], atol=0.01)


def test_a_kilohertz_tone_at_40_db_is_about_a_sone():
    tone = 10 ** ((40 - 92) / 20) * np.sin(2 * np.pi * 1019.5 * TIME[: ear.FRAME])
    spectra = ear.power_spectra(tone[None])
    assert 10 * np.log10(spectra.max()) == pytest.approx(40)
    assert 0.5 < patterns.loudness(ear.patterns(ear.band_energies(spectra)).excitation)[0] < 1.1


def test_spreading_is_the_standards_double_sum():
    energies = 10 ** np.random.default_rng(0).uniform(0, 9, ear.CRITICAL_BANDS)

    def spread(maskers):
        barks = 0.25 * (np.arange(ear.CRITICAL_BANDS)[:, None] - np.arange(ear.CRITICAL_BANDS))
        upper_slope = -24 - 230 / ear.CENTRES + 2 * np.log10(maskers)
        shapes = 10 ** (barks * np.where(barks < 0, 27, upper_slope) / 10)
        return np.sum((maskers * shapes / shapes.sum(axis=0)) ** 0.4, axis=1) ** 2.5

    expected = spread(energies + ear.INTERNAL_NOISE) / spread(np.ones(ear.CRITICAL_BANDS))
    np.testing.assert_allclose(ear.patterns(energies[None]).unsmeared[0], expected, rtol=1e-9)


def test_the_grade_falls_from_transparent_to_very_annoying_as_noise_rises():
    grades = [peaq(MUSIC, MUSIC + level * NOISE, RATE) for level in (0, 1e-4, 1e-3, 1e-2, 1e-1)]
    assert grades == sorted(grades, reverse=True)
    assert grades[0] > 0.1
    assert grades[-1] < -3.5


def test_the_output_variables_keep_their_values():
    """Recorded from this code while it was within 0.01 of a port of PQevalAudio on five music excerpts."""
    distorted = np.tanh(3 * MUSIC) / 3 + 2e-3 * NOISE
    variables = output_variables(MUSIC[:, None], distorted[:, None])
    recorded = [602.07, 602.07, -9.149, 8.5945, 1.119, 16.255, 7.5664, 5.9627, 0.068071, 0.88384, 0.26882]
    np.testing.assert_allclose(variables, recorded, rtol=1e-3)
    assert peaq(MUSIC, distorted, RATE) == pytest.approx(-2.096, abs=1e-3)


def test_levels_are_not_matched():
    assert peaq(MUSIC, MUSIC / 2, RATE) < peaq(MUSIC, MUSIC, RATE) - 0.3


def test_another_rate_or_a_second_equal_channel_changes_little():
    test = MUSIC + 1e-3 * NOISE
    grade = peaq(MUSIC, test, RATE)
    assert peaq(np.c_[MUSIC, MUSIC], np.c_[test, test], RATE) == pytest.approx(grade)
    assert peaq(*(soxr.resample(x, RATE, 96000) for x in (MUSIC, test)), 96000) == pytest.approx(grade, abs=0.1)


def test_digital_silence_inside_the_signals_leaves_a_grade():
    gapped = MUSIC * (np.abs(TIME - 1) > 0.3) * (TIME > 0.1)
    assert -4 < peaq(gapped, gapped * (TIME < 1.5), RATE) < peaq(gapped, gapped, RATE) < 0.22


@pytest.mark.parametrize(
    ("reference", "test", "rate", "message"),
    [
        (MUSIC[:9000], MUSIC[:9000], RATE, "too short"),
        (MUSIC / 1e4, MUSIC, RATE, "too quiet"),
        (MUSIC, 0 * MUSIC, RATE, "silent"),
        (MUSIC, MUSIC, 48, "sample rate"),
    ],
)
def test_what_cannot_be_graded_is_refused(reference, test, rate, message):
    with pytest.raises(RtsepError, match=message):
        peaq(reference, test, rate)

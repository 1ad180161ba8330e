import numpy as np
import pytest

from rtsep import RtsepError, RtsepWarning
from rtsep.evaluation import Score, evaluate

pytestmark = pytest.mark.filterwarnings("error")

RATE = 16000
A, B, C = np.random.default_rng(0).normal(0, 0.1, (3, RATE))
TRUE = {"a": A, "b": B}


def scores(estimates, references=TRUE, **options):
    return evaluate(references, estimates, RATE, **{"peaq": False, **options})


def test_names_are_paired_first_and_the_rest_by_best_match():
    result = scores({"A": B, "x": C, "y": A + B / 2}, {**TRUE, "c": C})
    assert [score.estimate for score in result.values()] == ["A", "y", "x"]


def test_best_match_ignores_the_names():
    result = scores({"a": B, "b": A}, best_match=True)
    assert (result["a"].estimate, result["a"].sdr, result["a"].si_sdr) == ("b", 100, 100)


def test_passing_the_mixture_through_improves_nothing():
    assert scores({"a": (A + B) / 2, "b": (A + B) / 2})["a"].si_sdr_improvement == pytest.approx(0, abs=1e-9)


def test_noise_counts_in_the_mixture_and_gives_an_snr():
    score = scores({"a": A + C / 10, "b": B}, noise=C)["a"]
    assert score.snr == pytest.approx(20, abs=0.5)
    assert score.si_sdr_improvement == pytest.approx(23, abs=0.3)


def test_a_lone_reference_has_no_interference_and_no_mixture():
    score = scores({"a": A + B / 10}, {"a": A})["a"]
    assert (score.sir, score.snr, score.si_sdr_improvement) == (None, None, None)
    assert scores({"a": A + B / 10}, {"a": A}, mixture=A + B)["a"].si_sdr_improvement == pytest.approx(20, abs=0.3)


def test_peaq_is_taken_at_matched_levels():
    assert scores({"a": A / 8, "b": B}, peaq=True)["a"].peaq > 0


def test_a_stem_that_peaq_cannot_grade_keeps_its_other_scores():
    with pytest.warns(RtsepWarning, match="No PEAQ grade for 'b'.*too quiet"):
        result = scores({"a": A, "b": B / 1e3}, {"a": A, "b": B / 1e3}, peaq=True)
    assert (result["b"].peaq, result["b"].si_sdr) == (None, 100)


def test_silent_and_missing_stems_get_a_reason_and_no_numbers():
    result = scores({"a": 0 * A, "b": B, "rest": C}, {"rest": 1e-5 * C, **TRUE, "c": C})
    assert result["a"] == Score("a", "silent estimate")
    assert result["rest"] == Score("rest", "silent reference")
    assert result["c"] == Score(None, "no estimate")
    assert result["b"].sdr == 100
    assert scores({"a": 0 * A, "b": 0 * B})["b"] == Score("b", "silent estimate")


def test_a_silent_reference_does_not_take_an_estimate_from_one_that_sounds():
    assert scores({"x": A}, {"rest": 0 * A, "a": A})["a"].estimate == "x"


def test_spare_estimates_are_named():
    with pytest.warns(RtsepWarning, match="'z'"):
        assert scores({"x": B, "y": A, "z": C})["b"].estimate == "x"


def test_unequal_lengths_are_scored_over_what_both_sets_cover():
    with pytest.warns(RtsepWarning, match="first 12000"):
        result = scores({"a": A[:12000], "b": B[:6000]})
    assert result["a"].si_sdr == 100
    assert result["b"].si_sdr == pytest.approx(0, abs=0.3)


def test_stereo_is_scored_as_stereo_and_mixed_down_only_against_mono():
    stereo = {"a": np.c_[A, -A], "b": np.c_[B, B]}
    assert scores({**stereo, "b": np.c_[B, 0 * B]}, stereo)["b"].si_sdr == pytest.approx(0, abs=1e-9)
    assert scores(stereo, stereo)["a"].sdr == 100
    with pytest.warns(RtsepWarning, match="1 or 2 channels"):
        assert scores({"a": np.c_[A, A], "b": np.c_[2 * B, 0 * B]})["b"].si_sdr == 100


@pytest.mark.parametrize(("shift", "message"), [(700, "700 samples late"), (-3, "3 samples early")])
def test_a_delay_is_pointed_out(shift, message):
    with pytest.warns(RtsepWarning, match=message):
        scores({name: np.roll(signal, shift) for name, signal in TRUE.items()})


@pytest.mark.parametrize(
    ("references", "options", "message"),
    [
        ({"a": 0 * A, "b": 0 * B}, {}, "Every reference is silent"),
        ({"a": A[:900]}, {}, "too few"),
        ({}, {}, "name: samples"),
        (TRUE, {"noise": 0 * C}, "noise is silent"),
        (dict.fromkeys("abcdefghijklmnopq", A), {}, "too many"),
    ],
)
def test_what_cannot_be_scored_is_refused(references, options, message):
    with pytest.raises(RtsepError, match=message):
        scores(TRUE, references, **options)

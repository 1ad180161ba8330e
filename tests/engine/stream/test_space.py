"""Separation by position: its equations, what it gains, and that it does no harm."""

import numpy as np
import pytest
import soundfile

import rtsep
from rtsep.cli.synth.piece import SAMPLE_RATE as RATE
from rtsep.engine.config.settings import Settings
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.stream.engine import Engine
from rtsep.engine.stream.space import make_filters, share_by_place
from rtsep.evaluation import si_sdr

LEFT, RIGHT, CENTRE = np.array([[0.9, 0.3], [0.3, 0.9], [0.67, 0.67]])
PAULI = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, 1j], [-1j, 0]]])
NAMES = ["clarinet", "flute", "bass"]


@pytest.fixture(scope="module")
def trio(piece):
    """(sources, frames): six seconds in which all play."""
    return np.array([piece.parts[name][2 * RATE : 8 * RATE] for name in ("low", "high", "bass")])


def placed(parts, *gains):
    return parts[:, :, None] * np.array(gains)[:, None]


def separated(images, sources=NAMES, **options):
    separator = rtsep.Separator(RATE, sources=sources, channels=images.shape[2], **options)
    stems = np.concatenate([separator.process(images.sum(axis=0)), separator.flush()])
    return stems[separator.latency :].swapaxes(0, 1)


def score(images, stems, start=0):
    pairs = zip(images[:, start * RATE :], stems[:, start * RATE :], strict=True)
    return np.mean([si_sdr(image.ravel(), stem.ravel().astype(float)) for image, stem in pairs])


def place_of(gains):
    left, right = gains / np.linalg.norm(gains)
    return [left**2 - right**2, 2 * left * right, 0]


@kernel
def share_and_filter(stream, shares):
    share_by_place(stream.space, shares)
    make_filters(stream.space, stream.strips.roster[1:], shares)


def test_the_shares_and_the_filters_are_those_of_the_full_rank_model():
    stream, rng = Engine(RATE, Settings(sources=tuple(NAMES)), channels=2).stream, np.random.default_rng(0)
    space, shares = stream.space, rng.dirichlet([9, 9, 9], 240).T.astype(np.float32, order="C")
    space.covariances.now[:], space.heard[:] = rng.uniform(-0.55, 0.55, (3, 240, 3)), rng.uniform(-0.55, 0.55, (240, 4))
    R, C = (np.eye(2) + np.tensordot(place, PAULI, 1) for place in (space.covariances.now, space.heard[:, :3]))

    def inverse(v):
        return np.linalg.inv(np.einsum("sb,sbij->bij", v, R))

    v = shares.astype(float)
    for _ in range(2):
        v *= (np.linalg.trace(inverse(v) @ R @ inverse(v) @ C) / np.linalg.trace(inverse(v) @ R)).real
    share_and_filter(stream, shares)
    np.testing.assert_allclose(shares, v / v.sum(axis=0), atol=0.01)  # but for the floor under the shares
    G = shares[:, :, None, None] * R @ inverse(shares)
    np.testing.assert_allclose(space.filters.view(np.complex64).transpose(1, 2, 0, 3), G, atol=1e-5)


@pytest.mark.parametrize("latency", ["lowest", "normal"])
def test_panned_players_separate_better_and_still_add_up(trio, latency):
    images = placed(trio, LEFT, RIGHT, CENTRE)
    stems, plain = (separated(images, latency=latency, settings={"spatial": each}) for each in (True, False))
    assert score(images, stems) > score(images, plain) + 3
    np.testing.assert_allclose(stems.sum(axis=0), images.sum(axis=0), atol=1e-5)


def test_a_delay_between_the_channels_is_enough(trio):
    images = placed(trio[:2], CENTRE, CENTRE)
    images[0, :, 0], images[1, :, 1] = np.roll(images[0, :, 0], 12), np.roll(images[1, :, 1], 12)
    stems, plain = (separated(images, NAMES[:2], settings={"spatial": each}) for each in (True, False))
    assert score(images, stems) > score(images, plain) + 3


def test_two_equal_channels_give_the_stems_of_one(trio):
    mono, stereo = (separated(placed(trio[:, : 2 * RATE], *[np.ones(channels)] * 3)) for channels in (1, 2))
    np.testing.assert_allclose(stereo, np.repeat(mono, 2, axis=2), atol=1e-6)


@pytest.mark.parametrize("gains", [(1, 0), (0, 1), (1, -1), (1, 0.99)], ids=str)
def test_it_changes_nothing_where_all_are_in_one_place(trio, gains):
    images = placed(trio[:, : 2 * RATE], gains, gains, gains)
    stems, plain = (separated(images, settings={"spatial": each}) for each in (True, False))
    assert np.std(stems - plain) < 1e-3 * np.std(plain)


def test_like_instruments_keep_their_stems_when_their_lines_cross(trio):
    low, high = trio[:2]
    half = len(low) // 2
    images = placed(np.array([np.r_[high[:half], low[half:]], np.r_[low[:half], high[half:]]]), LEFT, RIGHT)
    stems, plain = (separated(images, ["melody"] * 2, settings={"spatial": each}) for each in (True, False))
    assert max(score(images, plain), score(images, plain[::-1])) < 3
    assert max(score(images, stems), score(images, stems[::-1])) > 10


def similar_among(*names):
    return Engine(RATE, Settings(sources=names), channels=2).stream.similar_sources


def test_only_like_instruments_are_similar():
    assert similar_among("viola", "viola", "violin", "cello", "saxophone").alike[0].tolist() == [1, 1, 0, 0, 0]


def test_three_like_voices_wait_for_their_places_and_two_do_not():
    waits = similar_among("violin", "violin", "violin", "cello", "cello").wait_seconds
    assert list(waits > 0) == [True, True, True, False, False]


@pytest.fixture(scope="module")
def soundcheck(piece):
    seats = {"low": LEFT, "high": RIGHT}
    return rtsep.learn({name: piece.parts[name][9 * RATE :, None] * gains for name, gains in seats.items()}, RATE)


def test_a_soundcheck_gives_the_places_from_the_first_note(trio, soundcheck):
    for source, gains in zip(tuple(soundcheck), (LEFT, RIGHT), strict=True):
        np.testing.assert_allclose(source.spatial_covariance, np.tile(place_of(gains), (240, 1)), atol=1e-3)
    images = placed(trio[:2, : RATE // 2], LEFT, RIGHT)
    assert score(images, separated(images, None, model=soundcheck)) > 25


@pytest.mark.parametrize(
    ("seats", "moved_at"),
    [((RIGHT, LEFT, CENTRE), 2), ((CENTRE, RIGHT, LEFT), 2), ((CENTRE, RIGHT, CENTRE), 2), ((RIGHT, CENTRE, LEFT), 0)],
    ids=["two swap", "two others swap", "one moves", "all move after the soundcheck"],
)
def test_players_who_move_are_no_worse_off_than_with_no_position_within_half_a_second(piece, trio, seats, moved_at):
    first = {"low": LEFT, "high": RIGHT, "bass": CENTRE}
    model = rtsep.learn({name: piece.parts[name][9 * RATE :, None] * gains for name, gains in first.items()}, RATE)
    before, after = np.split(trio[:, : (moved_at + 3) * RATE], [moved_at * RATE], axis=1)
    images = np.concatenate([placed(before, *first.values()), placed(after, *seats)], axis=1)
    stems, plain = (separated(images, None, model=model, settings={"spatial": each}) for each in (True, False))
    windows = [slice(round((moved_at + start) * RATE), round((moved_at + start + 1) * RATE)) for start in (0.5, 1, 2)]
    gains = [score(images[:, each], stems[:, each]) - score(images[:, each], plain[:, each]) for each in windows]
    assert min(gains) > 0
    assert gains[-1] > 1


def test_a_model_keeps_the_places_that_a_stream_found(trio, soundcheck, tmp_path):
    separator = rtsep.Separator(RATE, sources=NAMES[:2], channels=2)
    assert [source.spatial_covariance for source in separator.model()] == [None, None]
    separator.process(placed(trio[:2], LEFT, RIGHT).sum(axis=0))
    separator.model().save(tmp_path / "duo.npz")
    for source, gains in zip(rtsep.Model.load(tmp_path / "duo.npz"), (LEFT, RIGHT), strict=True):
        np.testing.assert_allclose(np.median(source.spatial_covariance, axis=0), place_of(gains), atol=0.1)
    mono = rtsep.Separator(RATE, model=soundcheck)
    mono.process(trio[0, :RATE])
    np.testing.assert_array_equal(
        next(iter(mono.model())).spatial_covariance, next(iter(soundcheck)).spatial_covariance
    )


def test_the_command_learns_a_place_from_a_stereo_file_even_if_its_channels_cancel(cli, trio):
    soundfile.write("low.wav", trio[0, :, None] * [0.5, -0.5], RATE)
    soundfile.write("high.wav", trio[1], RATE)
    cli("learn", "low=low.wav", "high=high.wav", "-o", "duo.npz").succeeded()
    low, high = rtsep.Model.load("duo.npz")
    np.testing.assert_allclose(np.median(low.spatial_covariance, axis=0), [0, -1, 0], atol=0.01)
    assert high.spatial_covariance is None

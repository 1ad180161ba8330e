import dataclasses
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import rtsep
from rtsep.engine.sources.factory import INSTRUMENTS, instrument, instrument_names

SAMPLE = Path(__file__).parents[1] / "samples" / "model-1.npz"
SAMPLE_2 = SAMPLE.with_name("model-2.npz")
FUZZ = settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=3,
)


def rewritten(path, header=None, source=None, **arrays):
    """The sample, with some of its header, its first source or its arrays replaced."""
    with np.load(SAMPLE) as sample:
        fields = json.loads(sample["header"].tobytes())
        fields["sources"][0] |= source or {}
        text = json.dumps(fields | (header or {}))
        np.savez(path, **{**sample, "header": np.frombuffer(text.encode(), np.uint8), **arrays})
    return path


def check_refused_or_usable(path):
    try:
        model = rtsep.Model.load(path)
    except rtsep.RtsepError as error:
        assert str(path) in str(error)
        assert "\n" not in str(error)
    else:
        music = np.sin(np.arange(1000) / 3)
        assert np.isfinite(rtsep.Separator(8000, model=model).process(music)).all()


def test_version_1_opens_whole_and_separates(piece):
    sources = list(rtsep.Model.load(SAMPLE))
    found = [(each.name, each.kind, each.learned, each.families, each.max_shift, len(each.notes)) for each in sources]
    assert found == [
        ("flûte", "melodic", True, (), 12, 32),
        ("drums", "percussive", True, (), 0, 32),
        ("bass", "melodic", False, ("bass",), 4, 60),
    ]
    assert [(each.anchor_weight, each.highest_hz) for each in sources] == [(0.5, 22050)] * 3
    assert [(each.reverberance, each.spatial_covariance) for each in sources] == [(0, None)] * 3
    assert (sources[2].low_note, sources[2].high_note) == (28, 48)
    parts = np.array([piece.parts[name][: 3 * piece.sample_rate] for name in ("high", "drums", "bass")])
    separator = rtsep.Separator(piece.sample_rate, model=SAMPLE)
    stems = np.concatenate([separator.process(parts.sum(axis=0)), separator.flush()])[separator.latency :].T
    assert np.all(np.linalg.norm(stems - parts, axis=1) < 0.5 * np.linalg.norm(parts.sum(axis=0) - parts, axis=1))


def test_version_2_opens_with_its_reverberance_and_places():
    left, anywhere = rtsep.Model.load(SAMPLE_2)
    assert (left.name, left.reverberance, anywhere.name, anywhere.spatial_covariance) == (
        "left",
        0.25,
        "anywhere",
        None,
    )
    np.testing.assert_allclose(left.spatial_covariance, np.tile([0.6, 0.8, 0], (240, 1)), atol=1e-4)  # gains of 2 and 1
    stems = rtsep.Separator(8000, model=SAMPLE_2, channels=2).process(np.sin(np.arange(2000) / 3)[:, None] * [1, 0.5])
    assert np.isfinite(stems).all()


@pytest.mark.parametrize("sources", [None, 3, ["high", "rest"]], ids=str)
def test_an_adapted_model_survives_its_file_which_holds_no_pickle(piece, tmp_path, sources):
    separator = rtsep.Separator(piece.sample_rate, sources=sources)
    separator.process(piece.mixture[: 2 * piece.sample_rate])
    model = separator.model()
    model.save(tmp_path / "model")
    for saved, loaded in zip(model, rtsep.Model.load(tmp_path / "model"), strict=True):
        np.testing.assert_equal(dataclasses.asdict(loaded), dataclasses.asdict(saved))
    with np.load(tmp_path / "model", allow_pickle=False) as archive:
        assert {array.dtype.kind for array in archive.values()} == {"u", "f"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"header": {"version": 3}}, "version 3.*Upgrade"),
        ({"header": {"format": "other"}}, "not an rtsep model"),
        ({"header": {"sources": []}}, "damaged.*0 sources"),
        ({"source": {"name": "a\nb"}}, "damaged.*name"),
        ({"source": {"reach": 99}}, "damaged.*reach"),
        ({"source": {"kind": "bowed"}}, "damaged"),
        ({"notes_0": np.zeros(3, np.float32)}, "damaged"),
        ({"templates_0": np.full((32, 3, 240), np.nan)}, "damaged.*out of range"),
        ({"templates_0": np.zeros((32, 3, 240))}, "damaged"),
        ({"templates_0": np.ones((32, 3, 100))}, "damaged.*shape"),
        ({"place_0": np.zeros((3, 240))}, "damaged.*place_0.*shape"),
        ({"place_0": np.zeros((240, 3), np.uint8)}, "damaged.*place_0.*shape"),
        ({"place_0": np.zeros((241, 3))}, "damaged.*place_0.*too large"),
        ({"place_0": np.full((240, 3), 0.6)}, "damaged.*place_0.*out of range"),
        ({"place_0": np.full((240, 3), 1e300)}, "damaged.*place_0.*out of range"),
        ({"place_0": np.full((240, 3), np.nan)}, "damaged.*place_0.*out of range"),
        ({"templates_0": np.array([print])}, "damaged.*not numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_model_is_refused_by_name(tmp_path, changes, words):
    with pytest.raises(rtsep.RtsepError, match=rf"wrong\.npz.*{words}"):
        rtsep.Model.load(rewritten(tmp_path / "wrong.npz", **changes))


def test_other_files_are_refused_by_name(tmp_path):
    (tmp_path / "empty").touch()
    np.savez(tmp_path / "foreign.npz", W=np.ones(3))
    for name, words in {"empty": "not an rtsep", "foreign.npz": "not an rtsep", "missing": "No such file"}.items():
        with pytest.raises(rtsep.RtsepError, match=f"{name}.*{words}"):
            rtsep.Model.load(tmp_path / name)


def test_a_huge_array_is_refused_before_room_is_made_for_it(tmp_path):
    claim = io.BytesIO()
    np.lib.format.write_array_header_1_0(claim, {"descr": "<f4", "fortran_order": False, "shape": (10**12, 3, 240)})
    with zipfile.ZipFile(SAMPLE) as sample, zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive:
        archive.writestr("header.npy", sample.read("header.npy"))
        archive.writestr("templates_0.npy", claim.getvalue())
    with pytest.raises(rtsep.RtsepError, match="too large"):
        rtsep.Model.load(tmp_path / "huge.npz")


@FUZZ
@given(place=st.integers(-700, 700), byte=st.integers(0, 255), cut=st.booleans())
def test_any_damage_to_the_bytes_is_refused_or_harmless(tmp_path, place, byte, cut):
    data = bytearray(SAMPLE.read_bytes())
    data[place] = byte
    (tmp_path / "damaged.npz").write_bytes(data[:place] if cut else data)
    check_refused_or_usable(tmp_path / "damaged.npz")


@FUZZ
@given(
    key=st.sampled_from(["version", "sources", "name", "kind", "learned", "families", "reach", "hold", "highest_hz"]),
    value=JSON,
)
def test_any_value_in_the_header_is_refused_or_harmless(tmp_path, key, value):
    part = "header" if key in ("version", "sources") else "source"
    check_refused_or_usable(rewritten(tmp_path / "odd.npz", **{part: {key: value}}))


@FUZZ
@given(
    kind=st.sampled_from(["melodic", "lead", "chordal", "percussive"]),
    learned=st.booleans(),
    note=st.sampled_from([0, 0.1, 60, 127]),
    range_=st.tuples(*[st.sampled_from([0, 60, 127])] * 2),
    highest_hz=st.sampled_from([400, 1e6]),
    band=st.sampled_from([0, 239]),
)
def test_any_allowed_source_is_usable(tmp_path, kind, learned, note, range_, highest_hz, band):
    source = {"kind": kind, "learned": learned, "low_note": range_[0], "high_note": range_[1], "highest_hz": highest_hz}
    template = np.zeros((1, 3, 240), np.float32)
    template[0, 0, band] = 1
    path = rewritten(tmp_path / "odd.npz", source=source, templates_0=template, notes_0=np.float32([note]))
    assert np.isfinite(rtsep.Separator(8000, model=path).process(np.sin(np.arange(1000) / 3))).all()


@pytest.mark.parametrize("name", instrument_names())
def test_a_factory_instrument_is_what_its_file_holds_as_a_model(name):
    (stored,) = rtsep.Model.load(INSTRUMENTS / f"{name}.npz")
    np.testing.assert_equal(vars(instrument(name)), vars(stored))
    assert (instrument(name).templates.dtype, instrument(name).notes.dtype) == (np.float32, np.float32)

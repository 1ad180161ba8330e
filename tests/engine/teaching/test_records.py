"""Lessons as a DAW's session holds them."""

import numpy as np
import pytest

from rtsep.engine.teaching.records import RECORD_SIZE, export_lesson, import_lesson


def exported(stage, strip):
    record = np.zeros(RECORD_SIZE, np.float32)
    export_lesson(stage.chain.state.stream, strip - 1, record)
    return record


def imported(stage, strip, record):
    is_taken = import_lesson(stage.chain.state.teacher, stage.chain.state.stream, strip - 1, record)
    stage.processor.process(np.zeros(stage.rate // 2))
    return is_taken


@pytest.fixture
def record(make_stage):
    (taught := make_stage()).teach(2, taught.part("low", 0, 4))
    assert exported(taught, 1)[0] == 0
    return exported(taught, 2)


def test_a_record_goes_in_and_out_whole_and_an_empty_one_untrains(stage, record):
    assert imported(stage, 2, record)
    assert (stage.source(2).learned, stage.source(2).families) == (True, ("clarinet",))
    np.testing.assert_array_equal(exported(stage, 2), record)
    assert imported(stage, 2, 0 * record)
    assert not stage.source(2).learned


def test_a_record_with_any_wild_value_changes_nothing(stage, record):
    teacher, stream = stage.chain.state.teacher, stage.chain.state.stream
    for place in [*range(12), *np.random.default_rng(0).integers(16, 800, 60), RECORD_SIZE - 1]:
        for value in (np.nan, np.inf, -2, 2e6):
            damaged = record.copy()
            damaged[place] = value
            assert not import_lesson(teacher, stream, 1, damaged), (place, value)
    assert not imported(stage, 2, record[:-1])
    assert not stage.source(2).learned

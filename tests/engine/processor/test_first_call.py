import numpy as np

import rtsep
from rtsep.engine.jit import state_table


def test_the_first_call_after_a_reset_has_no_state_to_lay_out(monkeypatch):
    processor, block = rtsep.Processor(48000), np.ones(64, np.float32)
    processor.process(block)
    processor.reset()
    walked, members = [], state_table._members
    monkeypatch.setattr(state_table, "_members", lambda value: walked.append(type(value)) or members(value))
    processor.process(block)
    assert not walked

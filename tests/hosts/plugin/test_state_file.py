from dataclasses import dataclass

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtsep.engine.jit.state_table import State
from rtsep.hosts.plugin.parameters import source_symbol
from rtsep.hosts.plugin.state_file import StateFile

MEMORY = np.random.default_rng(0).integers(1, 100, 40_000).astype(np.float32)
MEMORY[10_000:25_000] = 0


@dataclass(frozen=True)
class Views(State):
    number: int
    views: tuple


@given(st.lists(st.tuples(st.integers(0, 40_000), st.integers(0, 20_000)), min_size=1, max_size=6))
def test_an_image_holds_each_array_and_keeps_overlaps_aliased(places):
    views = tuple(MEMORY[start : start + length] for start, length in places)
    file = StateFile()
    image = file.add(Views(7, views))
    memory = bytearray(image.size)
    for in_memory, in_file, size in image.segments:
        memory[in_memory : in_memory + size] = file.pieces[in_file : in_file + size]
    assert len(memory) == image.size
    words = np.frombuffer(memory, np.int64)
    assert words[0] == 7
    copies = [np.frombuffer(memory, np.float32, words[word + 1], words[word]) for word, _ in image.relocations]
    for view, copy in zip(views, copies, strict=True):
        np.testing.assert_array_equal(copy, view)
        assert [np.shares_memory(copy, other) for other in copies] == [np.shares_memory(view, other) for other in views]


def test_zeros_and_repeats_take_no_room():
    file = StateFile()
    file.add(Views(1, (MEMORY,)))
    assert len(file.pieces) < 0.8 * MEMORY.nbytes
    before = len(file.pieces)
    file.add(Views(2, (np.zeros(50_000, np.float32), MEMORY.copy())))
    assert len(file.pieces) - before <= 64


def test_constants_are_stored_once_and_roomy_arrays_lie_beyond_the_busy_part():
    file, large = StateFile(), np.zeros(200_000, np.float32)
    for constant in (MEMORY, MEMORY.copy()):
        image = file.add(Views(1, (large, constant, np.ones(100, np.float32))), (constant,), (large,))
    assert file.constants.rstrip(b"\0") == MEMORY.tobytes()
    assert [is_constant for _, is_constant in image.relocations] == [False, True, False]
    assert 400 < image.busy_size < 1000 and 0 <= image.size - image.busy_size - large.nbytes <= 64


@given(st.sets(st.text("a1_ é", min_size=1, max_size=3), min_size=2, max_size=8))
def test_different_sources_get_different_symbols(names):
    symbols = {source_symbol(name) for name in names}
    assert len(symbols) == len(names)
    assert all(symbol.isascii() and symbol.isidentifier() for symbol in symbols)

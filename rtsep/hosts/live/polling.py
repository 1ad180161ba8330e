"""A thread that looks at something now and then, since the audio thread can wake nobody."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def polling(look: Callable[[], object], seconds: float, name: str) -> Iterator[None]:
    """Call `look` at this interval. On leaving, wait for a call that is under way."""
    stopping = threading.Event()

    def run() -> None:
        while not stopping.wait(seconds):
            look()

    (thread := threading.Thread(target=run, name=name, daemon=True)).start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()

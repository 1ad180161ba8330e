"""A limit on how fast a client may send."""

import time


class Allowance:
    """A token bucket that holds one second's worth."""

    def __init__(self, a_second: float) -> None:
        self._a_second = self._left = a_second
        self._filled_at = time.monotonic()

    def take(self, amount: float = 1) -> bool:
        """Whether there was that much left."""
        now = time.monotonic()
        self._left = min(self._left + (now - self._filled_at) * self._a_second, self._a_second)
        self._filled_at = now
        if amount > self._left:
            return False
        self._left -= amount
        return True

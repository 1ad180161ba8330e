"""What rtsep raises and warns with when the trouble is in its input, not in its code."""

import difflib
from collections.abc import Iterable


class RtsepError(ValueError):
    """Something the user can put right. The message is one line: the cause, then the remedy."""


class RtsepWarning(UserWarning):
    """The work went ahead, but the user should know something about it."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the nearest known word, or nothing if none is near."""
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0.5)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""

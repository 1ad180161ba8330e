"""From the mixer's flags to its controls, once the sources are known."""

from collections.abc import Sequence

from rtsep.engine.config.groups import members
from rtsep.engine.mixer.controls import Controls
from rtsep.errors import RtsepError

Move = tuple[str | None, str, str]  # a source (None for the main controls), a control, and its value as typed


def apply_moves(moves: Sequence[Move], controls: Controls) -> None:
    """None is lost to another: a source's own value wins over its group's, and two names for one source must agree."""
    asked: dict[tuple[tuple[str | None, ...], str], tuple[str | None, str]] = {}
    for name, control, value in moves:
        sources = (None,) if name is None else tuple(members(name, controls.sources))
        first, agreed = asked.setdefault((sources, control), (name, value))
        if value != agreed:
            raise RtsepError(f"{first}={agreed} and {name}={value} both set the same {control}. Leave one out.")
    for (group, control), (_, value) in sorted(asked.items(), key=lambda item: -len(item[0][0])):
        for source in group:
            controls.set(source, **{control: value})

"""What a saved show was first started with: a preset's [start] table.

Teaching and renaming change a show's sources and its model. By this table, the command that began it is still known.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rtsep.engine.config.declarations import Parameter, changed, declare, parameters
from rtsep.engine.config.mixer_setup import non_defaults
from rtsep.engine.config.settings import Settings, Sources


def _texts(help: str) -> Any:
    def read(value: Any) -> tuple[str, ...]:
        if not isinstance(value, list | tuple) or not all(isinstance(each, str) for each in value):
            raise ValueError
        return tuple(value)

    return declare((), Parameter(help, "a list of texts in quotes", read))


@dataclass(frozen=True)
class Start:
    sources: Sources = declare(None, parameters(Settings)["sources"])
    spare: int = declare(0, parameters(Settings)["spare"])
    models: tuple[str, ...] = _texts("A digest of each --model.")
    preset: tuple[str, ...] = _texts("The name or the digest of the --preset, if there was one.")
    strips: tuple[str, ...] = _texts("Their first names.")

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "Start":
        return changed(cls(), table)

    def to_table(self) -> dict[str, Any]:
        return non_defaults(self)

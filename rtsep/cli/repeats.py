"""An option that is given more than once: its values add up, or the command is refused. None is dropped."""

import copy
from collections.abc import Sequence
from typing import Any

from typer.core import TyperCommand

from rtsep.errors import RtsepError

_COMMA_LISTS = {"--sources", "--outputs", "--show"}


class RepeatAwareCommand(TyperCommand):
    """Typer itself keeps only the last value of an option that is not declared as a list."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        rest = super().parse_args(ctx, list(args))
        options: list[Any] = [each for each in self.params if each.param_type_name == "option"]
        options = [option for option in options if not option.is_flag]
        parser = self.make_parser(ctx)
        for option in map(copy.copy, options):
            option.multiple = True
            option.add_to_parser(parser, ctx)
        given = parser.parse_args(list(args))[0]
        for option in options:
            flag, values = option.opts[0], given.get(option.name, [])
            if flag in _COMMA_LISTS and values:
                ctx.params[option.name] = ",".join(values)
            elif not option.multiple:
                _refuse_rivals(flag, values)
            elif "=" in option.metavar:
                for key in map(_key, values):
                    _refuse_rivals(flag, [value for value in values if _key(value) == key])
        return rest


def _key(assignment: str) -> str:
    return assignment.partition("=")[0].strip().casefold().replace("-", "_")


def _refuse_rivals(flag: str, values: Sequence[str]) -> None:
    if len(rivals := list(dict.fromkeys(values))) > 1:
        raise RtsepError(f"{flag} is given as both {rivals[0]!r} and {rivals[1]!r}. Leave one out.")

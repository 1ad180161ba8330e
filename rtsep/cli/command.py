"""What every command adds to Typer's: a plain `--help` page, and no repeated option dropped in silence."""

import copy
import itertools
import re
from collections.abc import Sequence
from typing import Any

from typer.core import TyperCommand

from rtsep.errors import RtsepError

_COMMA_LISTS = {"--sources", "--outputs", "--show"}
_PAPERS = "The papers' methods, for study"
_PAPERS_OPTIONS = ("--phase", "--offline")
_PAPERS_PRESETS = ("--preset PAPER", "One paper's method: botka, bralios, campos, common-fate or tygel.")
_PYTHON_TYPE = re.compile(r" <[^<>]*>$")
_LOWER_BOUND = re.compile(r"\s*\[x>=1\]$")  # of a count, where it goes without saying


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Typer has no option whose value may be left out. Here, one shown as [VALUE] is then given as empty text."""
        optional = {each.opts[0] for each in self.params if re.fullmatch(r"\[.*\]", each.metavar or "")}
        pairs = itertools.pairwise([*args, "-"])
        filled = [f"{word}=" if word in optional and following.startswith("-") else word for word, following in pairs]
        rest = super().parse_args(ctx, list(filled))
        self._gather_repeats(ctx, filled)
        return rest

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Braces would read as a field of --name."""
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Typer puts each argument's type after its name, as in `IN <list[Path]>`, and has no setting against it."""
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": [], _PAPERS: []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                title = _PAPERS if parameter.opts[0] in _PAPERS_OPTIONS else f"{parameter.param_type_name.title()}s"
                sections[title].append((_PYTHON_TYPE.sub("", record[0]), _LOWER_BOUND.sub("", record[1])))
        if any(parameter.name == "offline" for parameter in self.params):
            sections[_PAPERS].append(_PAPERS_PRESETS)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def _gather_repeats(self, ctx: Any, args: list[str]) -> None:
        """An option's values add up, or the command is refused. Typer itself keeps only the last of them."""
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


def _key(assignment: str) -> str:
    return assignment.partition("=")[0].strip().casefold().replace("-", "_")


def _refuse_rivals(flag: str, values: Sequence[str]) -> None:
    if len(rivals := list(dict.fromkeys(values))) > 1:
        raise RtsepError(f"{flag} is given as both {rivals[0]!r} and {rivals[1]!r}. Leave one out.")

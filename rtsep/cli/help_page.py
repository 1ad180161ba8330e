"""A command whose `--help` page shows no Python types."""

import itertools
import re
from typing import Any

from rtsep.cli.repeats import RepeatAwareCommand

_PYTHON_TYPE = re.compile(r" <[^<>]*>$")
_LOWER_BOUND = re.compile(r"\s*\[x>=1\]$")  # of a count, where it goes without saying


class PlainHelpCommand(RepeatAwareCommand):
    """Typer puts each argument's type after its name, as in `IN <list[Path]>`, and has no setting against it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Typer has no option whose value may be left out. Here, one shown as [VALUE] is then given as empty text."""
        optional = {each.opts[0] for each in self.params if re.fullmatch(r"\[.*\]", each.metavar or "")}
        pairs = itertools.pairwise([*args, "-"])
        filled = [f"{word}=" if word in optional and following.startswith("-") else word for word, following in pairs]
        return super().parse_args(ctx, filled)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Braces would read as a field of --name."""
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"argument": [], "option": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                name, description = _PYTHON_TYPE.sub("", record[0]), _LOWER_BOUND.sub("", record[1])
                sections[parameter.param_type_name].append((name, description))
        for kind, records in sections.items():
            if records:
                with formatter.section(f"{kind.title()}s"):
                    formatter.write_dl(records)

"""Finding the examples in the README and docs/."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = {path.relative_to(ROOT).as_posix(): path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, *languages):
    return [code for language, code in FENCED.findall(text_of(page)) if language in languages]


def anchors(path):
    """The names by which GitHub links to a page's headings."""
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", path.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def command_lines(shell):
    """The words after each `rtsep` that starts a command."""
    for line in shell.replace("\\\n", " ").splitlines():
        for found in re.findall(r"(?:^|[|&;$]|bin/|-m )\s*rtsep +([^|&;>#]+)", line.strip()):
            yield shlex.split(found)

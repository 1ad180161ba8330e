"""What pages are sent, as JSON. Each part is encoded once for all of them, and goes only to those that lack it."""

import itertools
import json
from collections import deque
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Seen:
    """What one page has been sent."""

    parts: dict[str, str] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)  # of each log's entries


class Log:
    """Entries that add up, where a part would replace the last. A page that opens late gets the latest."""

    def __init__(self, kept: int) -> None:
        self.count = 0
        self._entries: deque[str] = deque(maxlen=kept)

    def add(self, *entry: Any) -> None:
        self._entries.append(_encoded(entry))
        self.count += 1

    def since(self, count: int) -> str:
        newest_first = list(itertools.islice(reversed(self._entries), self.count - count))
        return f"[{','.join(reversed(newest_first))}]"


class Frames:
    def __init__(self, **logs: Log) -> None:
        self._logs = logs
        self._parts: dict[str, str] = {}

    def update(self, **parts: Any) -> None:
        self._parts |= {name: _encoded(part) for name, part in parts.items()}

    def next_for(self, seen: Seen, **own: Any) -> str:
        """What is new to a page, beside what is for that page alone."""
        news = {name: part for name, part in self._parts.items() if seen.parts.get(name) != part}
        seen.parts |= news
        for name, log in self._logs.items():
            if log.count > (count := seen.counts.get(name, 0)):
                news[name], seen.counts[name] = log.since(count), log.count
        news |= {name: _encoded(value) for name, value in own.items()}
        return "{" + ",".join(f'"{name}":{part}' for name, part in news.items()) + "}"


def _encoded(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))

"""Who plays when, and the ways to write that down."""

import csv
import io
import json
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from rtsep.io.spreadsheets import as_text

FORMAT_VERSION = 1

Span = tuple[float, float]  # start and end, in seconds


class Timeline(NamedTuple):
    seconds: float
    spans: dict[str, list[Span]]  # of every source listened for; empty for one that never plays

    def events(self) -> list[tuple[float, float, str]]:
        """Every span with its source, in order of time."""
        return sorted((*span, name) for name, spans in self.spans.items() for span in spans)


def as_csv(timeline: Timeline) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["start", "end", "source"])
    for start, end, name in timeline.events():
        writer.writerow([f"{start:.3f}", f"{end:.3f}", as_text(name)])
    return text.getvalue()


def as_json(timeline: Timeline) -> str:
    events = [
        {"start": round(start, 3), "end": round(end, 3), "source": name} for start, end, name in timeline.events()
    ]
    report = {"version": FORMAT_VERSION, "seconds": round(timeline.seconds, 3), "events": events}
    return json.dumps(report, indent=2) + "\n"


def as_labels(timeline: Timeline) -> str:
    """A label track for Audacity: start, end and name, with tabs between."""
    return "".join(f"{start:.3f}\t{end:.3f}\t{name}\n" for start, end, name in timeline.events())


FORMATS: dict[str, Callable[[Timeline], str]] = {"csv": as_csv, "json": as_json, "labels": as_labels}


def as_bars(timeline: Timeline, cells: int, marks: str) -> Iterator[tuple[str, str, float]]:
    """For each source that plays: its name, a bar, and the seconds it plays.

    `marks` holds three characters, for a cell in which it rests, plays a little, and plays most of the time.
    """
    edges = np.linspace(0, timeline.seconds, cells + 1)
    for name, spans in timeline.spans.items():
        if spans:
            played = np.sum([np.clip(edges, start, end) - start for start, end in spans], axis=0)
            shares = np.diff(played) / np.diff(edges)
            yield name, "".join(marks[int(share > 0) + int(share >= 0.5)] for share in shares), float(played[-1])


def clock(seconds: float) -> str:
    minutes, tenths = divmod(round(10 * seconds), 600)
    return f"{minutes}:{tenths / 10:04.1f}"

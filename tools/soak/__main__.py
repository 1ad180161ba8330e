"""Soak `rtsep live` beside a bare pass-through client, and print a Markdown table: python -m tools.soak

The two run at the same time, so that they meet the same machine. Each has a JACK server of its own, because JACK
reports one client's xrun to all. Other options, such as --latency low, are passed on to rtsep.
With --against, another checkout of rtsep takes the bare client's place.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path

from tools.soak.awake import cores_awake
from tools.soak.runs import Result, run
from tools.soak.server import RATE

_HEADINGS = "Client", "Minutes", "Dropouts", "Of them, engine late", "Load (peak)", "Latency reported"
_NAMES = {
    "bare": "bare pass-through",
    "other": "the other rtsep",
    "rtsep": "rtsep",
    "spinning": "rtsep, a Python thread spinning",
}


def side_by_side(
    client: str, seconds: float, period: int, options: list[str], against: Path | None = None
) -> dict[str, Result]:
    context = multiprocessing.get_context("spawn")  # libjack serves one server a process
    with context.Manager() as manager, ProcessPoolExecutor(2, context) as pool:
        together = manager.Barrier(2, timeout=300)
        checkouts = {"other" if against else "bare": against, client: None}
        runs = {name: pool.submit(run, name, seconds, period, together, options, at) for name, at in checkouts.items()}
        return {name: future.result() for name, future in runs.items()}


def _row(client: str, minutes: float, result: Result) -> list[str]:
    stats = result.stats
    own = ["", "", ""]
    if client != "bare":
        own = [str(stats["late"]), f"{stats['load']:.0%} ({stats['peak_load']:.0%})", str(stats["latency_samples"])]
    return [
        _NAMES[client],
        f"{minutes:g}",
        str(stats["dropouts"]),
        *own,
        "{} → {}".format(*result.round_trips),
        f"{1000 * max(result.round_trips) / RATE:.1f}",
        "{:.1f} → {:.1f}".format(*result.megabytes),
        f"{result.messages / minutes / 60:.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--spinning-minutes", type=float, default=1, help="of a second run, with a thread spinning")
    parser.add_argument("--period", type=int, default=256, help="in frames")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--awake", action="store_true", help="keep the cores from sleeping")
    arguments, options = parser.parse_known_args()
    headings = [*_HEADINGS, "Round trip", "In ms", "Memory, MB", "MIDI a second"]
    print("|", " | ".join(headings), "|\n|" + " --- |" * len(headings))
    for client, minutes in (("rtsep", arguments.minutes), ("spinning", arguments.spinning_minutes)):
        if minutes:
            with cores_awake() if arguments.awake else nullcontext():
                results = side_by_side(client, 60 * minutes, arguments.period, options, arguments.against)
            for name, result in results.items():
                print("|", " | ".join(_row(name, minutes, result)), "|", flush=True)


if __name__ == "__main__":
    main()

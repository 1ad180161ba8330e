"""Soak `rtsep live` beside a bare pass-through client, and print a Markdown table: python -m tools.soak

The two run at the same time, so that they meet the same machine. Each has a JACK server of its own, because JACK
reports one client's xrun to all. Other options, such as --latency low, are passed on to rtsep.
With --against, another checkout of rtsep takes the bare client's place. With --crowd, rtsep serves twenty pages and a
flood of OSC, beside an rtsep that has one page.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from tools.soak.awake import cores_awake
from tools.soak.runs import Result, run
from tools.soak.server import RATE

_HEADINGS = "Client", "Minutes", "Dropouts", "Of them, engine late", "Load (peak)", "Latency reported"
_NAMES = {
    "bare": "bare pass-through",
    "other": "the other rtsep",
    "rtsep": "rtsep",
    "spinning": "rtsep, a Python thread spinning",
    "visited": "rtsep, with one page",
    "crowded": "rtsep, with 20 more and a flood of OSC",
}


def side_by_side(
    client: str, seconds: float, period: int, options: list[str], against: Path | None = None
) -> dict[str, Result]:
    context = multiprocessing.get_context("spawn")  # libjack serves one server a process
    with context.Manager() as manager, ProcessPoolExecutor(2, context) as pool:
        together = manager.Barrier(2, timeout=300)
        beside = "visited" if client == "crowded" else "other" if against else "bare"
        checkouts = {beside: against, client: None}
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


def _print_following(results: dict[str, Result], seconds: float) -> None:
    moves, osc = (results["crowded"].crowd[kind] / seconds for kind in ("moves", "osc"))
    print(f"\nEach second, the crowd's pages sent {moves:.0f} moves, and OSC {osc:.0f}.\n")
    print("| Client | Follower | Moves | Median, ms | 95%, ms | Worst, ms |\n|" + " --- |" * 6)
    for client, result in results.items():
        for follower, delays in sorted(result.delays.items()):
            figures = (f"{1000 * delay:.0f}" for delay in np.percentile(delays, [50, 95, 100]))
            print("|", " | ".join([_NAMES[client], follower, str(len(delays)), *figures]), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--spinning-minutes", type=float, default=1, help="of a second run, with a thread spinning")
    parser.add_argument("--period", type=int, default=256, help="in frames")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--crowd", action="store_true", help="one run, with 20 pages and 5,000 OSC messages a second")
    parser.add_argument("--awake", action="store_true", help="keep the cores from sleeping")
    arguments, options = parser.parse_known_args()
    headings = [*_HEADINGS, "Round trip", "In ms", "Memory, MB", "MIDI a second"]
    print("|", " | ".join(headings), "|\n|" + " --- |" * len(headings))
    usual = {"rtsep": arguments.minutes, "spinning": arguments.spinning_minutes}
    for client, minutes in ({"crowded": arguments.minutes} if arguments.crowd else usual).items():
        if minutes:
            with cores_awake() if arguments.awake else nullcontext():
                results = side_by_side(client, 60 * minutes, arguments.period, options, arguments.against)
            for name, result in results.items():
                print("|", " | ".join(_row(name, minutes, result)), "|", flush=True)
            if arguments.crowd:
                _print_following(results, 60 * minutes)


if __name__ == "__main__":
    main()

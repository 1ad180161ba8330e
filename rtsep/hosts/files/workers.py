"""Running one job an input file, several at a time, and carrying on past those that fail."""

import threading
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.io import console
from rtsep.io.atomic import folded, real_path
from rtsep.io.excerpts import excerpt_of

Report = Callable[[float], None]  # takes the share of a job that is done, from 0 to 1
Job = Callable[[Report], str]  # returns a line that says what it did


def run_jobs(description: str, jobs: Mapping[Path, Job], workers: int) -> None:
    """Threads are enough, since the kernels release the GIL, and they share one compile."""
    if len(jobs) == 1:
        with console.progress(description, 1) as advance:
            outcome = next(iter(jobs.values()))(reporter(advance))
        console.note(outcome)
        return

    stopping = threading.Event()

    def attempt(path: Path) -> bool:
        def advance_or_stop(amount: float) -> None:
            if stopping.is_set():
                raise CancelledError
            advance(amount)

        report = reporter(advance_or_stop)
        try:
            console.note(jobs[path](report))
        except RtsepError as error:
            console.complain(str(error) if str(path) in str(error) else f"{path}: {error}")
            return False
        else:
            return True
        finally:
            report(1)

    with console.progress(description, len(jobs)) as advance, ThreadPoolExecutor(workers) as pool:
        try:
            failures = [_result(future) for future in [pool.submit(attempt, path) for path in jobs]].count(False)
        finally:
            stopping.set()  # after Ctrl-C, the jobs under way remove their partial files
            pool.shutdown(cancel_futures=True)
    if failures:
        raise RtsepError(f"{failures} of {len(jobs)} inputs failed. Put them right and rerun with --skip-existing.")


def _result(future: Future[bool]) -> bool:
    while not wait([future], 0.2).done:  # on Windows, Ctrl-C does not interrupt a wait
        pass
    return future.result()


def check_distinct(outputs: Mapping[Path, Path]) -> None:
    """Refuse to give two inputs one output, or outputs that differ only as macOS and Windows ignore."""
    owners: dict[str, Path] = {}
    for path, output in outputs.items():
        if (owner := owners.setdefault(folded(str(real_path(output))), path)) != path:
            raise RtsepError(
                f"{owner} and {path} cannot share one output, {output}. "
                "Name a folder with -o, and put {input} in any --name."
            )


def output_names(inputs: Sequence[Path]) -> dict[Path, str]:
    """A name for each input's output: its own, with its folder or ending added where two would share one."""
    namesakes = defaultdict(list)
    for path in inputs:
        namesakes[folded(_stem(path))].append(path)
    names = {paths[0]: _stem(paths[0]) for paths in namesakes.values() if len(paths) == 1}
    taken = {folded(name) for name in names.values()}
    for paths in (sorted(paths) for paths in namesakes.values() if len(paths) > 1):
        schemes = (
            [f"{path.absolute().parent.name}-{_stem(path)}" for path in paths],
            [f"{_stem(path)}-{excerpt_of(path).path.suffix[1:]}" for path in paths],
            [_stem(path) for path in paths],
        )
        distinct = next((scheme for scheme in schemes if len(set(map(folded, scheme))) == len(paths)), schemes[-1])
        for path, wanted in zip(paths, distinct, strict=True):
            name, number = wanted, 1
            while folded(name) in taken:
                number += 1
                name = f"{wanted}-{number}"
            names[path] = name
            taken.add(folded(name))
    return {path: names[path] for path in inputs}


def _stem(path: Path) -> str:
    if path == Path("-"):
        return "stdin"
    excerpt = excerpt_of(path)
    return (excerpt.path.stem.strip(". ") or "audio") + excerpt.suffix  # "...wav" must not name the parent folder


def reporter(advance: Callable[[float], None]) -> Report:
    shown = 0.0

    def report(share: float) -> None:
        nonlocal shown
        advance(share - shown)
        shown = share

    return report

"""`rtsep evaluate`: score a folder of separated stems against the true ones."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtsep.errors import RtsepError, RtsepWarning
from rtsep.io import console

if TYPE_CHECKING:
    from rtsep.arrays import Floats

_AUDIO_SUFFIXES = "wav flac aif aiff aifc ogg oga opus mp3 m4a aac caf w64 rf64 au wv wma".split()  # noqa: SIM905
_MIXTURE_NAMES = ("mixture", "mix")


def evaluate(
    reference_dir: Annotated[Path, typer.Argument(help="The true stems, one file each.", show_default=False)],
    estimate_dir: Annotated[Path, typer.Argument(help="The separated stems.", show_default=False)],
    noise: Annotated[
        Path | None, typer.Option("--noise", metavar="FILE", help="The noise in the mixture, alone; adds the SNR.")
    ] = None,
    best_match: Annotated[bool, typer.Option("--best-match", help="Pair stems by sound, not by name.")] = False,
    no_peaq: Annotated[bool, typer.Option("--no-peaq", help="Skip PEAQ, the slowest measure.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the tables.")] = False,
) -> None:
    """Score separated stems against the true ones.

    Stems are paired by name, and the rest by best match. A file named mixture or mix is not a stem: beside the
    true stems, it is taken as what the separator heard.

    \b
    Examples:
      rtsep evaluate true-stems stems
      rtsep evaluate true-stems stems --noise hiss.wav --json
    """
    from rtsep.evaluation import report, scoring

    advice: list[str] = []

    def advise(line: str) -> None:
        advice.append(line)
        console.warn(line)

    with console.advice_to(advise):
        (references, mixture), (estimates, _) = _stems_in(reference_dir, noise), _stems_in(estimate_dir, noise)
        audio, rate = _read_at_one_rate([*references.values()], [*estimates.values(), *filter(None, (mixture, noise))])
        with console.stderr.status("Scoring"):
            scores = scoring.evaluate(
                {name: audio[path] for name, path in references.items()},
                {name: audio[path] for name, path in estimates.items()},
                rate,
                mixture=audio[mixture] if mixture else None,
                noise=audio[noise] if noise else None,
                best_match=best_match,
                peaq=not no_peaq,
            )
    for line in report.problems(scores):
        advise(line)
    if as_json:
        print(report.as_json(scores, advice))
        return
    for index, (title, headings, rows) in enumerate(report.tables(scores)):
        if index:
            console.say()
        console.say(title)
        console.table(headings, rows)


def _stems_in(folder: Path, noise: Path | None) -> tuple[dict[str, Path], Path | None]:
    """A folder's audio files by name, and its mixture if it has one. The noise reference is neither."""
    if not folder.is_dir():
        raise RtsepError(f"{folder} is not a folder. Give one that holds an audio file for each stem.")
    stems: dict[str, Path] = {}
    mixture = None
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.suffix[1:].lower() not in _AUDIO_SUFFIXES or path.is_dir():
            continue
        if path.stem.lower() in _MIXTURE_NAMES:
            mixture = path
        elif path.stem in stems:
            raise RtsepError(f"{stems[path.stem]} and {path} are both the stem {path.stem!r}. Remove or rename one.")
        elif not (noise and path.resolve() == noise.resolve()):
            stems[path.stem] = path
    if not stems:
        raise RtsepError(f"{folder} holds no stems. Give the folder that has the audio files directly in it.")
    return stems, mixture


def _read_at_one_rate(references: list[Path], others: list[Path]) -> tuple[dict[Path, "Floats"], int]:
    """Read all the files at the references' highest rate, so that nothing in a reference is lost."""
    import soxr

    from rtsep.io.audio.reading import read_audio

    files = {path: read_audio(path) for path in references + others}
    rate = max(files[path][1] for path in references)
    audio = {}
    for path, (samples, own_rate) in files.items():
        if own_rate != rate:
            warnings.warn(f"Resampled {path} from {own_rate} Hz to the references' {rate} Hz.", RtsepWarning, 2)
            samples = soxr.resample(samples, own_rate, rate, "VHQ")
        audio[path] = samples
    return audio, rate

"""Where each input's outputs go, from `-o`, `--name` and `--format`."""

import glob
import os
from collections.abc import Sequence
from pathlib import Path

from rtsep.errors import RtsepError
from rtsep.hosts.files.inputs import find_inputs
from rtsep.hosts.files.name_pattern import SOURCE, NamePattern, fitted
from rtsep.io.atomic import real_path
from rtsep.io.audio.formats import AUDIO_FORMATS, FORMATS, VIDEO_FORMATS, encoding
from rtsep.io.audio.note_files import NOTE_FORMATS
from rtsep.io.audio.provenance import is_from_another_input, is_output
from rtsep.io.audio.reading import AudioReader, is_pipe


def stem_outputs(
    words: Sequence[Path], output: Path | None, name: str | None, format: str | None
) -> tuple[dict[Path, Path], str]:
    """For each input, `-` or the path of its stems with SOURCE in it; and their format."""
    folder = output or Path("stems")
    pattern = None if name is None else NamePattern(name, for_stems=True)
    inputs = find_inputs(words, folder)
    if is_pipe(folder):
        _refuse_pattern(pattern, folder)
        return dict.fromkeys(inputs.paths, folder), _agreed_format(format, folder)
    format = _pattern_format(format, pattern)
    if format in VIDEO_FORMATS:
        raise RtsepError(f"Stems cannot be videos. Give --format {', '.join(AUDIO_FORMATS)}, or use `rtsep remix`.")
    alone = output is not None and not inputs.is_batch
    outputs = {}
    for each in inputs.found:
        stem = pattern.filled(each) if pattern else SOURCE if alone else f"{each.name}/{SOURCE}"
        outputs[each.path] = folder / each.folder / _relative(f"{stem}.{format}")
    return outputs, format


def mix_outputs(
    words: Sequence[Path], output: str | None, name: str | None, format: str | None, *, ending: str
) -> dict[Path, Path]:
    """The one output of each input. With no `output`, `ending` tells it from the input."""
    pattern = None if name is None else NamePattern(name, for_stems=False)
    inputs = find_inputs(words, Path(output or ""))
    if output and not _names_a_folder(output, or_else=inputs.is_batch or pattern is not None):
        _refuse_pattern(pattern, Path(output))
        _agreed_format(format, Path(output))
        return dict.fromkeys(inputs.paths, Path(output))
    format = _pattern_format(format, pattern)
    outputs = {}
    for each in inputs.found:
        stem = pattern.filled(each) if pattern else each.name if output else each.name + ending
        outputs[each.path] = Path(output or "", each.folder, _relative(f"{stem}.{format}"))
    return outputs


def note_outputs(
    words: Sequence[Path], output: str | None, name: str | None, format: str | None
) -> tuple[dict[Path, Path], str]:
    """The one file of notes for each input, and their format."""
    pattern = None if name is None else NamePattern(name, for_stems=False, formats=NOTE_FORMATS)
    inputs, ending = find_inputs(words, Path(output or "")), Path(output or "").suffix[1:].lower()
    if format is not None and format.lower() not in NOTE_FORMATS:
        raise RtsepError(f"--format cannot be {format!r}: give mid or csv.")
    may_be_folder = ending not in NOTE_FORMATS and (inputs.is_batch or pattern is not None)
    is_one_file = output and not _names_a_folder(output, or_else=may_be_folder)
    if is_one_file and output != "-" and ending not in NOTE_FORMATS:
        raise RtsepError(f"Notes cannot be written as {output}. End it in .mid or .csv, or in / for a folder.")
    implied = ending if is_one_file else pattern and pattern.format
    if format and implied and NOTE_FORMATS[format.lower()] != NOTE_FORMATS[implied]:
        raise RtsepError(
            f"The output's name ends in .{implied}, not .{format}. Leave out --format, or change the name."
        )
    ending = implied or (format or "mid").lower()
    if output and is_one_file:
        _refuse_pattern(pattern, Path(output))
        return dict.fromkeys(inputs.paths, Path(output)), NOTE_FORMATS[ending]
    names = {each: _relative(f"{pattern.filled(each) if pattern else each.name}.{ending}") for each in inputs.found}
    return {each.path: Path(output or "", each.folder, name) for each, name in names.items()}, NOTE_FORMATS[ending]


def stem_path(stems: Path, source: str) -> Path:
    return Path(*(fitted(part, source) if SOURCE in part else part for part in stems.parts))


def is_done(outputs: Sequence[Path], reader: AudioReader, *, force: bool) -> bool:
    """Whether --skip-existing passes over this input. Another input's outputs are no reason to."""
    if any(is_pipe(output) or not os.path.isfile(real_path(output)) for output in outputs):  # noqa: PTH113
        return False
    foreign = next((output for output in outputs if is_from_another_input(real_path(output), reader)), None)
    if foreign and not force:
        raise RtsepError(
            f"{foreign} exists, but was made from another input than {reader.name}. "
            "Choose another output, or add --force to replace it."
        )
    return foreign is None


def stranded_stems(stems: Path, outputs: Sequence[Path], reader: AudioReader) -> list[str]:
    """Where `outputs` will replace another input's stems, the names of those that they will not replace."""

    def is_foreign(path: Path) -> bool:
        return not is_pipe(path) and path.is_file() and is_output(path) and is_from_another_input(path, reader)

    if not any(map(is_foreign, outputs)):
        return []
    alike = map(Path, sorted(glob.glob(glob.escape(str(stems)).replace(SOURCE, "*"))))  # noqa: PTH207
    return [path.name for path in alike if path not in outputs and is_foreign(path)]


def _relative(name: str) -> Path:
    """A path that rtsep has made up, with each name short enough. One with SOURCE is fitted once that is known."""
    return Path(*(part if SOURCE in part else fitted(part) for part in Path(name).parts))


def _names_a_folder(output: str, *, or_else: bool) -> bool:
    if output.endswith(("/", os.sep)) or os.path.isdir(real_path(output)):  # noqa: PTH112
        return True
    return or_else and output != "-" and Path(output).suffix[1:].lower() not in FORMATS


def _refuse_pattern(pattern: NamePattern | None, output: Path) -> None:
    if pattern:
        raise RtsepError(f"--name names the files in a folder, and -o {output} is not one. Give a folder.")


def _known_format(format: str | None) -> str | None:
    if format is not None and format.lower() not in FORMATS:
        raise RtsepError(f"--format cannot be {format!r}: give {', '.join(FORMATS)}.")
    return format and format.lower()


def _agreed_format(format: str | None, output: Path) -> str:
    format, implied = _known_format(format), encoding(output).format
    if format not in (None, implied):
        raise RtsepError(f"The output {output} would be {implied}, not {format}. Leave out --format, or change -o.")
    return implied


def _pattern_format(format: str | None, pattern: NamePattern | None) -> str:
    format, implied = _known_format(format), pattern.format if pattern else None
    if format and implied and format != implied:
        raise RtsepError(f"--name ends in .{implied}, not .{format}. Leave out --format, or change --name.")
    return format or implied or "wav"

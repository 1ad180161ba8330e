"""Scores as `rtsep evaluate` shows them: two tables, or JSON."""

import dataclasses
import json
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

from rtsep.evaluation.scoring import Score

FORMAT_VERSION = 1

_Means = dict[str, float | None]

# Each table's title, and for each of its measures the heading and the number format.
_TABLES = {
    "Waveforms, in dB; higher is better": {
        "sdr": ("SDR", "z.2f"),
        "sir": ("SIR", "z.2f"),
        "sar": ("SAR", "z.2f"),
        "snr": ("SNR", "z.2f"),
        "si_sdr": ("SI-SDR", "z.2f"),
        "si_sdr_improvement": ("SI-SDRi", "z.2f"),
    },
    "Spectrograms and hearing; higher is better, but for D1 and D3": {
        "ser": ("SER dB", "z.2f"),
        "d1": ("D1", ".4f"),
        "d2": ("D2", ".4g"),
        "d3": ("D3", ".4f"),
        "peaq": ("PEAQ", "z.2f"),
    },
}


def means(scores: Mapping[str, Score]) -> _Means:
    """Each measure's mean over the references that sound; None if one lacks it, or losing a stem would pay."""
    sounding = [score for score in scores.values() if score.problem != "silent reference"]
    values = {name: [getattr(score, name) for score in sounding] for table in _TABLES.values() for name in table}
    return {name: None if None in column else fmean(column) for name, column in values.items()}


def problems(scores: Mapping[str, Score]) -> Iterator[str]:
    for name, score in scores.items():
        if score.problem:
            consequence = "" if score.problem == "silent reference" else ", so there is no mean"
            yield f"{name!r} was not scored ({score.problem}){consequence}."


def tables(scores: Mapping[str, Score]) -> Iterator[tuple[str, list[str], list[list[str]]]]:
    """Each table's title, headings and rows, without the measures that no stem has."""
    stems = [(name, dataclasses.asdict(score)) for name, score in scores.items()]
    for title, columns in _TABLES.items():
        shown = {key: column for key, column in columns.items() if any(row[key] is not None for _, row in stems)}
        rows = [
            [name, str(row.get("estimate") or "")]
            + ["-" if row[key] is None else format(row[key], style) for key, (_, style) in shown.items()]
            for name, row in [*stems, ("mean", means(scores))]
        ]
        if shown:
            yield title, ["reference", "estimate", *(heading for heading, _ in shown.values())], rows


def as_json(scores: Mapping[str, Score], advice: Sequence[str]) -> str:
    stems = {name: dataclasses.asdict(score) for name, score in scores.items()}
    report = {"version": FORMAT_VERSION, "stems": stems, "mean": means(scores), "warnings": advice}
    return json.dumps(report, indent=2, allow_nan=False)

"""Deciding which estimate stands for which reference."""

from collections.abc import Mapping

import numpy as np

from rtsep.arrays import Doubles
from rtsep.evaluation.ratios import si_sdr


def pair_by_name(references: Mapping[str, Doubles], estimates: Mapping[str, Doubles]) -> dict[str, str]:
    """Map references to the estimates of the same name. Case counts only where it tells two names apart."""
    pairs = {name: name for name in references if name in estimates}
    spare = {name.casefold(): name for name in estimates if name not in pairs}
    for name in references:
        if name not in pairs and name.casefold() in spare:
            pairs[name] = spare.pop(name.casefold())
    return pairs


def pair_by_sound(references: Mapping[str, Doubles], estimates: Mapping[str, Doubles]) -> dict[str, str]:
    """Map references to estimates so that the sum of their SI-SDRs is highest."""
    if not references or not estimates:
        return {}
    scores = np.array([[si_sdr(true, estimated) for estimated in estimates.values()] for true in references.values()])
    rows, columns = list(references), list(estimates)
    return {rows[row]: columns[column] for row, column in best_assignment(scores)}


def best_assignment(scores: Doubles) -> list[tuple[int, int]]:
    """As many (row, column) pairs as there can be without using either twice, with the highest total score."""
    if len(scores) > scores.shape[1]:
        return [(row, column) for column, row in best_assignment(scores.T)]
    # For each set of rows, as a bit mask: the best way to give them some of the columns seen so far.
    best: dict[int, tuple[float, list[tuple[int, int]]]] = {0: (0.0, [])}
    for column, gains in enumerate(scores.T.tolist()):
        for taken, (total, pairs) in list(best.items()):
            for row, gain in enumerate(gains):
                grown = taken | 1 << row
                if grown != taken and (grown not in best or total + gain > best[grown][0]):
                    best[grown] = (total + gain, [*pairs, (row, column)])
    return best[(1 << len(scores)) - 1][1]

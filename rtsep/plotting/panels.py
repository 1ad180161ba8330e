"""One function for each kind of panel. Each draws on the axes it is given."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from rtsep.arrays import Doubles, Floats
from rtsep.engine.pitch.names import note_name
from rtsep.evaluation.timeline import Timeline
from rtsep.plotting.factors import Activations, Templates
from rtsep.plotting.spectrograms import StereoImage, regrouped, row_edges
from rtsep.plotting.survey import Survey

_SPECTROGRAM_DB, _TEMPLATE_DB, _ACTIVATION_DB, _STEREO_DB = 70, 50, 36, 50  # the range of each colour scale
_INK = "#3b528b"
_MOST_NOTES = 8
_MARKED_HZ = (50, 100, 200, 500, 1000, 2000, 5000, 10000)


def draw_spectrogram(axes: Axes, survey: Survey, power: Doubles, loudest: float) -> None:
    edges = row_edges(survey.sample_rate)
    top = max(float(decibels(np.array(loudest))), -100)
    extent = (survey.start, survey.end, *np.log2(edges[[0, -1]]))
    _draw_image(axes, decibels(power), extent, top, _SPECTROGRAM_DB, "magma", "dBFS")
    mark_time(axes, survey.start, survey.end)
    mark_hertz(axes.yaxis, edges)


def draw_activations(axes: Axes, survey: Survey, activations: Activations, strongest: float) -> None:
    strengths, lowest, unpitched = activations
    highest = (lowest or 1) + len(strengths) - 1
    band = 0 if unpitched is None else len(strengths) // 12 + 1  # rows for what has no pitch, and as many to part them
    if unpitched is not None:
        strengths = np.vstack([*[unpitched] * band, *[0 * unpitched] * band, strengths])
    levels = decibels((strengths / max(strongest, 1e-30)) ** 2)
    if len(levels) == 1:
        times = np.linspace(survey.start, survey.end, levels.shape[1])
        axes.fill_between(times, -2 * _ACTIVATION_DB, levels[0], color=_INK, linewidth=0)
        axes.set(ylim=(-_ACTIVATION_DB, 1), ylabel="level (dB)")
    else:
        bottom = highest + 0.5 - len(levels)
        _draw_image(axes, levels, (survey.start, survey.end, bottom, highest + 0.5), 0, _ACTIVATION_DB, "viridis", "dB")
        if lowest is None:
            mark_numbers(axes.yaxis, "template")
        else:
            mark_notes(axes.yaxis, lowest, highest)
        if band:
            axes.set_yticks([bottom + band / 2], [note_name(0)], minor=True)
    mark_time(axes, survey.start, survey.end)


def draw_templates(axes: Axes, survey: Survey, templates: Templates) -> None:
    edges = row_edges(survey.sample_rate)
    octaves, count = np.log2(edges), len(templates.spectra)
    # As magnitude per root hertz, or the wider rows at the top would look the stronger.
    spectra = regrouped(templates.spectra, templates.frequencies, edges) / np.sqrt(np.diff(edges))
    levels = decibels((spectra / np.maximum(spectra.max(axis=1, keepdims=True), 1e-30)) ** 2)
    if count == 1:
        axes.fill_between((octaves[1:] + octaves[:-1]) / 2, -2 * _TEMPLATE_DB, levels[0], color=_INK, linewidth=0)
        axes.set(xlim=octaves[[0, -1]], ylim=(-_TEMPLATE_DB, 1), ylabel="level (dB)")
        mark_hertz(axes.xaxis, edges)
        return
    _draw_image(axes, levels.T, (0.5, count + 0.5, *octaves[[0, -1]]), 0, _TEMPLATE_DB, "cividis", "dB")
    mark_hertz(axes.yaxis, edges)
    if templates.notes is None:
        mark_numbers(axes.xaxis, "template")
    else:
        marked = np.unique(np.linspace(0, count - 1, 7).round().astype(int))
        axes.set_xticks(marked + 1, [note_name(note) for note in templates.notes[marked].tolist()])
        axes.set_xlabel("template, by its pitch")


def draw_cost(axes: Axes, survey: Survey) -> None:
    costs = survey.costs
    if costs[0] > 0:
        axes.plot(decibels(costs / costs[0]), color=_INK, marker="o" if len(costs) < 30 else "", markersize=3)
    else:
        axes.text(0.5, 0.5, "silence", transform=axes.transAxes, ha="center", va="center")
    axes.set_ylabel("cost (dB)")
    axes.grid(alpha=0.3)
    mark_numbers(axes.xaxis, "iteration within a hop" if survey.streamed else "iteration")


def draw_timeline(axes: Axes, survey: Survey, timeline: Timeline) -> None:
    for row, spans in enumerate(timeline.spans.values()):
        bars = [(survey.start + start, end - start) for start, end in spans]
        axes.broken_barh(bars, (row - 0.35, 0.7), color=f"C{row}", linewidth=0)
    axes.set_yticks(range(len(timeline.spans)), list(timeline.spans))
    axes.set_ylim(len(timeline.spans) - 0.5, -0.5)
    mark_time(axes, survey.start, survey.end)


def draw_stereo(axes: Axes, survey: Survey, image: StereoImage) -> None:
    edges = row_edges(survey.sample_rate)
    levels = decibels(image.power / max(image.power.max(), 1e-30))
    _draw_image(axes, levels, (-1, 1, *np.log2(edges[[0, -1]])), 0, _STEREO_DB, "magma", "dB")
    axes.set_xticks([-1, -0.5, 0, 0.5, 1], ["left", "", "centre", "", "right"])
    mark_hertz(axes.yaxis, edges)
    taken: list[tuple[float, float]] = []
    for name, (pan, hertz) in sorted(image.seats.items(), key=lambda seat: seat[1][1]):
        # A label goes above any that it would cover.
        height = max([np.log2(hertz), *(below + 1.2 for place, below in taken if abs(place - pan) < 0.3)])
        taken.append((pan, height))
        side = "left" if pan < -0.8 else "right" if pan > 0.8 else "center"
        box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
        axes.text(pan, height, name, ha=side, va="center", bbox=box, clip_on=True, in_layout=False)


def _draw_image(
    axes: Axes, levels: Doubles, extent: tuple[float, ...], top: float, depth: float, colours: str, unit: str
) -> None:
    left, right, low, high = extent
    image = axes.imshow(
        np.maximum(levels, top - depth),
        origin="lower",
        aspect="auto",
        extent=(left, right, low, high),
        vmin=top - depth,
        vmax=top,
        cmap=colours,
        interpolation="nearest" if min(levels.shape) < 120 else "antialiased",
    )
    axes.figure.colorbar(image, cax=axes.inset_axes((1.015, 0, 0.02, 1)), label=unit)


def decibels(power: Doubles | Floats) -> Doubles:
    return 10 * np.log10(np.maximum(power, 1e-20, dtype=np.float64))


def mark_time(axes: Axes, start: float, end: float) -> None:
    axes.set(xlim=(start, end), xlabel="time (s)")


def mark_hertz(axis: Axis, edges: Doubles) -> None:
    """For an axis whose values are log2 of hertz."""
    marked = [hertz for hertz in _MARKED_HZ if edges[0] <= hertz <= edges[-1]]
    axis.set_ticks(np.log2(marked), [f"{hertz // 1000}k" if hertz >= 1000 else str(hertz) for hertz in marked])
    axis.set_label_text("frequency (Hz)")


def mark_notes(axis: Axis, lowest: int, highest: int) -> None:
    """For an axis whose values are MIDI notes."""
    choices = (range(12), (0, 4, 7), (0, 7), (0,))  # steps of the octave, from every note to only the Cs
    for steps in choices:
        marked = [note for note in range(lowest, highest + 1) if note % 12 in steps]
        if len(marked) <= _MOST_NOTES:
            break
    axis.set_ticks(marked, [note_name(note) for note in marked])
    axis.set_label_text("pitch")


def mark_numbers(axis: Axis, label: str) -> None:
    axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axis.set_label_text(label)

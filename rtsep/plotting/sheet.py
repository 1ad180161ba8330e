"""Laying the panels out: a column for each kind that every source has, and the rest above and below."""

import functools
import io
import warnings
from collections.abc import Callable, Collection

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtsep.errors import RtsepWarning
from rtsep.evaluation.activity import find_timeline
from rtsep.plotting import panels
from rtsep.plotting.spectrograms import spectrogram, stereo_image
from rtsep.plotting.survey import Survey

Panel = tuple[str, Callable[[Axes], None]]  # its title, and what draws it

_INCHES_A_ROW = 1.9
_INCHES_ACROSS = {1: 9, 2: 12, 3: 16}  # by the number of columns
_STYLE = {
    "text.parse_math": False,  # names are the user's text
    "svg.fonttype": "none",
    "svg.hashsalt": "rtsep",
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "savefig.dpi": 110,
}


def render(survey: Survey, shown: Collection[str], title: str, format: str) -> bytes:
    """The named panels as one "png" or "svg" file."""
    rows = _rows(survey, shown)
    across = max(map(len, rows))
    picture = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        size = (_INCHES_ACROSS[across], max(_INCHES_A_ROW * len(rows), 3.5) + 0.3)
        figure = Figure(figsize=size, layout="constrained")
        figure.suptitle(title, fontsize=11)
        grid = figure.add_gridspec(len(rows), across)
        for row, cells in enumerate(rows):
            for column, panel in enumerate(cells):
                if panel:
                    axes = figure.add_subplot(grid[row, :] if len(cells) == 1 else grid[row, column])
                    axes.set_title(panel[0])
                    panel[1](axes)
        figure.savefig(picture, format=format, metadata={"Date": None} if format == "svg" else None)
    for warning in caught:
        if "missing from font" not in str(warning.message):
            warnings.warn(warning.message, stacklevel=2)
        elif format == "png":
            warnings.warn("The font lacks some letters of the names. An SVG shows them.", RtsepWarning, stacklevel=2)
    return picture.getvalue()


def _rows(survey: Survey, shown: Collection[str]) -> list[list[Panel | None]]:
    def panel(title: str, draw: Callable[..., None], *data: object) -> Panel:
        return title, lambda axes: draw(axes, survey, *data)

    power = functools.cache(lambda name: spectrogram(survey.stems[name], survey.sample_rate))
    whole: list[Panel | None] = []
    columns: list[dict[str, Panel]] = []
    if "spectrograms" in shown:
        mixture = spectrogram(survey.mixture, survey.sample_rate)
        whole.append(panel("mixture", panels.draw_spectrogram, mixture, mixture.max()))
        columns.append(
            {name: panel(name, panels.draw_spectrogram, power(name), mixture.max()) for name in survey.stems}
        )
    if "activations" in shown:
        strongest = max(each.strengths.max() for each in survey.activations.values())
        columns.append(
            {
                name: panel(f"{name}: activations", panels.draw_activations, each, strongest)
                for name, each in survey.activations.items()
            }
        )
    if "templates" in shown:
        columns.append(
            {name: panel(f"{name}: templates", panels.draw_templates, each) for name, each in survey.templates.items()}
        )
    if "timeline" in shown:
        stems = np.stack(list(survey.stems.values()), axis=1)
        timeline = find_timeline([stems], list(survey.stems), survey.sample_rate, learned=survey.learned)
        whole.append(panel("who plays when", panels.draw_timeline, timeline))
    if "stereo" in shown:
        image = stereo_image(
            survey.stereo, survey.stems, {name: power(name) for name in survey.stems}, survey.sample_rate
        )
        whole.append(panel("stereo image of the upmix", panels.draw_stereo, image))
    if "cost" in shown:
        whole.append(panel("cost by iteration", panels.draw_cost))

    sources = [[column.get(name) for column in columns] for name in (columns[0] if columns else ())]
    across = max(len(columns), 1)
    return [row for row in (whole[:across], *sources, *([panel] for panel in whole[across:])) if row]

"""The report as one HTML page, which needs no network and runs no script."""

import base64
import io
from typing import Any

import jinja2
import numpy as np

from .. import __version__
from .style import ACCENT, INK, new_figure, styled


def render(content: dict[str, Any], distributions: dict[str, dict[str, np.ndarray]], **context: Any) -> str:
    """`distributions` has the values to draw, by column and label. The template takes the rest as it is."""
    with styled():
        pictures = {column: _picture(samples) for column, samples in distributions.items()}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template("report.html").render(content, pictures=pictures, version=__version__, **context)


def _picture(samples: dict[str, np.ndarray]) -> str:
    """Box plots, from the lowest mean down to the highest, as a data URL."""
    names = sorted(samples, key=lambda name: samples[name].mean())
    figure = new_figure(4.6, 0.6 + 0.28 * max(len(names), 2))
    ax = figure.subplots()
    if names:
        ax.boxplot(
            [samples[name] for name in names],
            orientation="horizontal",
            tick_labels=[name if len(name) <= 20 else f"{name[:19]}…" for name in names],
            widths=0.6,
            patch_artist=True,
            boxprops={"facecolor": "#dbe7f3", "edgecolor": INK},
            medianprops={"color": ACCENT},
            flierprops={"markersize": 2},
        )
    ax.invert_yaxis()
    ax.locator_params("x", nbins=5)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=170)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()

"""The plots of a report, drawn by Matplotlib."""

from typing import Any

import numpy as np

from ._errors import require

STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "outline": {"color": "black", "linewidth": 1},
    "dots": {"linestyle": "none", "marker": "."},
    "marks": {"linestyle": "none", "marker": "o", "fillstyle": "none"},
}
MAX_LEGEND = 10


def draw(plots: list[dict[str, Any]]) -> Any:
    """One figure. The plots are as the library's `Results::plots` gives them."""
    columns = min(len(plots), 2)
    rows = -(-len(plots) // columns)
    figure = require("matplotlib.pyplot").figure(figsize=(6 * columns, 3.6 * rows), layout="constrained")
    for number, plot in enumerate(plots, 1):
        axes = figure.add_subplot(rows, columns, number)
        scales = ["log" if is_logarithmic else "linear" for is_logarithmic in plot.get("is_logarithmic", [False] * 2)]
        axes.set(
            title=plot["title"], xlabel=plot["x_label"], ylabel=plot["y_label"], xscale=scales[0], yscale=scales[1]
        )
        if colours := plot.get("colours"):
            values = np.array(colours["values"], dtype=float)
            figure.colorbar(
                axes.pcolormesh(colours["x"], colours["y"], values, shading="nearest"), label=colours["label"]
            )
        curves = [curve for curve in plot["curves"] if len(curve["x"])]
        for curve in curves:
            x, y = (np.array(curve[key], dtype=float) for key in "xy")
            axes.plot(x, y, label=curve["name"], **STYLES[curve["style"]])
        if 1 < len(curves) <= MAX_LEGEND:
            axes.legend(fontsize="small")
        if plot.get("is_to_scale"):
            axes.set_aspect("equal")
    return figure

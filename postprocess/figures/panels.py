"""One panel of a figure: a field as a map in two dimensions, or as a curve in one."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vleflow.postprocess.figures.style import Scale, new_figure, unit_for
from vleflow.solver.problem.parts import Array

# The room for a panel, in inches: its area, and the limits of its sides.
PANEL_AREA = 5.5
PANEL_WIDTH = 6.5
PANEL_HEIGHT = (0.8, 4.0)
CURVE_SIZE = (3.0, 1.9)


class Panels:
    """Draws fields of one grid. Without `y_faces` they are curves."""

    def __init__(self, x_faces: Array, y_faces: Array | None, geometry: str = "planar") -> None:
        self._length = unit_for("m", np.ptp(x_faces), 0 if y_faces is None else np.ptp(y_faces))
        self._x = x_faces / self._length.size
        self._y = None if y_faces is None else y_faces / self._length.size
        self._y_name = "r" if geometry == "axisymmetric" else "y"
        self.size = CURVE_SIZE
        if self._y is not None:
            aspect = float(np.ptp(self._x) / np.ptp(self._y))
            width = float(np.clip((PANEL_AREA * aspect) ** 0.5, PANEL_HEIGHT[0], PANEL_WIDTH))
            self.size = (width, float(np.clip(width / aspect, *PANEL_HEIGHT)))

    @property
    def wide(self) -> bool:
        """Whether the panels go better above each other than side by side."""
        return self.size[0] > 2 * self.size[1]

    def figure(self, rows: int, columns: int, title: str, zoom: float = 1.0) -> tuple[Figure, Any]:
        """A figure with an array of empty panels, whose outer axes are labelled."""
        width, height = (zoom * side for side in self.size)
        figure = new_figure(columns * (width + 0.3) + 1.4, rows * (height + 0.3) + 1.0, title)
        axes = figure.subplots(
            rows, columns, squeeze=False, sharex=True, sharey=self._y is not None
        )
        for panel in axes[-1]:
            panel.set_xlabel(self._length.label("x"))
        for panel in axes[:, 0] if self._y is not None else ():
            panel.set_ylabel(self._length.label(self._y_name))
        return figure, axes

    def draw(self, panel: Axes, values: Array, scale: Scale) -> Any:
        """Draw values of shape (ny, nx), and return the artist."""
        values = values / scale.unit.size
        if self._y is None:
            margin = 0.05 * (scale.high - scale.low)
            panel.set(xlim=self._x[[0, -1]], ylim=(scale.low - margin, scale.high + margin))
            return panel.plot((self._x[1:] + self._x[:-1]) / 2, values[0], color="C0")[0]
        panel.set_aspect("equal")
        return panel.pcolorfast(self._x, self._y, values, cmap=scale.colours, norm=scale.norm)

    def explain(self, figure: Figure, panels: Any, artist: Any, scale: Scale) -> None:
        """Give the panels that share a scale their colour bar, or their axis label."""
        panels = list(np.ravel(panels))
        if self._y is None:
            panels[0].set_ylabel(scale.label)
            return
        place: dict[str, Any] = {"pad": 0.02}
        if self.wide:
            place = {"location": "top", "aspect": 45, "fraction": 0.3 / len(panels) / self.size[1]}
        figure.colorbar(artist, ax=panels, label=scale.label, ticks=scale.ticks, **place)

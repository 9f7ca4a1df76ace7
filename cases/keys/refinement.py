"""The keys of `grid.refine`."""

from typing import Annotated, Any

from vleflow._errors import InputError
from vleflow.cases.keys.section import Section, key, whole
from vleflow.cases.keys.shapes import Box, Circle, Ellipse, shape_of
from vleflow.cases.keys.values import Count, Flag, Share, listed
from vleflow.cases.reading import limits
from vleflow.solver.problem import parts

_DEFAULT = parts.Refinement(1)
_WAVES_1D = 0.02  # cells are cheap there
_Level = Annotated[Any, Count(limits.MAX_LEVELS, low=0)]


class Pin(Section):
    example = "{box: {x: [0.4 m, 0.6 m]}, level: 2}"
    box: Box = key("A rectangle", None)
    circle: Circle = key("A circle", None)
    ellipse: Ellipse = key("An ellipse", None)
    level: _Level = key("The level that it keeps; the finest by default", None)


class Refine(Section):
    example = "{levels: 3}"
    levels: _Level = key("Each halves the cells that x and y give. 0 refines nothing")
    edges: Annotated[Any, Share(_DEFAULT.edges)] = key(
        "The jump in composition or density to refine at, or false", _DEFAULT.edges
    )
    waves: Annotated[Any, Share(True)] = key(
        f"The jump in pressure to refine at, or false; {_DEFAULT.waves}, and in 1D {_WAVES_1D}",
        True,
    )
    shear: Annotated[Any, Share(_DEFAULT.shear)] = key(
        "The slip between cells to refine at, or false", _DEFAULT.shear
    )
    phases: Annotated[bool, Flag()] = key("Refine where the number of phases changes", True)
    wave_level: _Level = key("The highest level for waves; the finest by default", None)
    regions: Annotated[list[Pin], listed("regions", limits.MAX_REGIONS)] = key(
        "Shapes that are pinned to a level", None
    )
    max_cells: Annotated[Any, Count(limits.MAX_CELLS_PER_AXIS**2)] = key(
        "Stop refining at so many cells; by default, when the memory is full", None
    )

    def as_settings(self, flat: bool) -> parts.Refinement | None:
        pins = []
        for number, pin in enumerate(whole(self).regions or ()):
            if (shape := shape_of(pin, flat)) is None:
                raise InputError(f"refine.regions.{number} needs a shape, as in {Pin.example}")
            pins.append(parts.Pin(shape, self.levels if pin.level is None else pin.level))
        given: dict[str, Any] = dict(self) | {"regions": tuple(pins)}
        if self.waves is True:
            given["waves"] = _WAVES_1D if flat else _DEFAULT.waves
        return parts.Refinement(**given) if self.levels else None

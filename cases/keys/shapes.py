"""The keys of the shapes that regions, bodies and pinned levels have."""

from typing import Annotated, Any

from vleflow._errors import InputError
from vleflow.cases.keys.section import Section, key, whole
from vleflow.cases.keys.values import Center, Interval, Lengths, Quantity, Size
from vleflow.solver.problem import parts

SHAPES = ("box", "circle", "ellipse")


class Box(Section):
    example = "{x: [0, 0.2 m]}"
    x: Interval | None = key("From and to; all of x if left out", None)
    y: Interval | None = key("From and to; all of y if left out", None)


class Circle(Section):
    example = "{center: [0.5 m, 0.5 m], diameter: 0.25 m}"
    center: Center = key("[x, y], or x alone in one dimension")
    diameter: Size | None = key("Give this or the radius", None)
    radius: Size | None = key("Give this or the diameter", None)


class Ellipse(Section):
    example = "{center: [0.5 m, 0.5 m], diameters: [0.3 m, 0.2 m]}"
    center: Center = key("[x, y]")
    diameters: Annotated[Any, Lengths("[0.3 m, 0.2 m]", positive=True)] = key("Along x and y")
    angle: Annotated[float, Quantity("rad")] = key("Anticlockwise turn, in rad or deg", 0.0)


def shape_of(entry: Section, flat: bool) -> parts.Box | parts.Ellipse | None:
    """Return the entry's shape, or None if it has none. A `flat` grid has one dimension."""
    given = [name for name in SHAPES if getattr(entry, name) is not None]
    if len(given) > 1:
        raise InputError(f"has a {' and a '.join(given)}: give each shape an entry of its own")
    if not given:
        return None
    shape = whole(getattr(entry, given[0]))
    if isinstance(shape, Box):
        if shape.x is None and shape.y is None:
            raise InputError(f"the box needs a range, as in {shape.example}")
        return parts.Box(shape.x, shape.y)
    if len(shape.center) == 1 and not flat:
        raise InputError(f"the center of the {given[0]} needs both x and y")
    center = (shape.center[0], shape.center[1] if len(shape.center) == 2 else 0.5)
    if isinstance(shape, Ellipse):
        return parts.Ellipse(center, shape.diameters, shape.angle)
    if (shape.diameter is None) == (shape.radius is None):
        raise InputError("the circle needs either a diameter or a radius")
    diameter = shape.diameter or 2 * shape.radius
    return parts.Ellipse(center, (diameter, diameter))

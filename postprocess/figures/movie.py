"""A run frame by frame, for the movie and for the report's time slider."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import GifImagePlugin, Image

from vleflow.postprocess.figures.maps import panels_of, time_labels
from vleflow.postprocess.figures.style import scale_for
from vleflow.postprocess.result import Result
from vleflow.solver.files.folder import replacing

MOVIE_SECONDS = 5.0
# The shortest and longest time for a frame, in ms. Browsers slow down a GIF that asks for less.
FRAME_TIME = (40, 700)


def frames(result: Result, names: Sequence[str], indices: Sequence[int]) -> Iterator[Image.Image]:
    """Pictures of one size and on one scale. Only one snapshot is in memory at a time."""
    panels = panels_of(result)
    stacked = panels.wide or result.dimensions == 1
    shape = (len(names), 1) if stacked else (1, len(names))
    figure, axes = panels.figure(*shape, result.name, zoom=1.0 if stacked else 1.3)
    if not panels.wide:  # each panel has a colour bar of its own, or a long axis
        figure.set_figwidth(figure.get_figwidth() + (2.5 if stacked else 1.0 * len(names)))
    scales = [scale_for(name, (result.field(name, index=k) for k in indices)) for name in names]
    canvas = FigureCanvasAgg(figure)
    for index, time in zip(indices, time_labels(result, indices), strict=True):
        figure.suptitle(f"{result.name}, {time}")
        artists = []
        for name, panel, scale in zip(names, axes.flat, scales, strict=True):
            artists.append(panels.draw(panel, result.field(name, index=index), scale))
            if index == indices[0]:
                panels.explain(figure, [panel], artists[-1], scale)
        canvas.draw()
        figure.set_layout_engine("none")  # later frames must not shift
        picture = Image.frombytes("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
        yield picture.convert("RGB")
        for artist in artists:
            artist.remove()


def write_movie(result: Result, names: Sequence[str], path: Path) -> Path:
    """Every snapshot as a frame of a GIF, which needs no encoder and plays anywhere."""
    count = len(result.times)
    duration = min(max(round(1000 * MOVIE_SECONDS / count), FRAME_TIME[0]), FRAME_TIME[1])
    # Pillow's `save_all` would hold all frames in memory.
    with replacing(path) as scratch, scratch.open("wb") as file:
        for index, frame in enumerate(map(_few_colours, frames(result, names, range(count)))):
            if index == 0:
                file.writelines(GifImagePlugin.getheader(frame.copy(), info={"loop": 0})[0])
            file.writelines(
                GifImagePlugin.getdata(frame, duration=duration, include_color_table=True)
            )
        file.write(b";")
    return path


def _few_colours(picture: Image.Image) -> Image.Image:
    """256 colours, chosen so that none is far off, however few pixels have it."""
    return picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)

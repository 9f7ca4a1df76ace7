"""Draws a run frame by frame, for the movie and for the report's time slider."""

import subprocess
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import GifImagePlugin, Image

from vleflow._errors import VleflowError
from vleflow.postprocess.figures.maps import time_labels
from vleflow.postprocess.figures.panels import Panels
from vleflow.postprocess.figures.scales import scale_for
from vleflow.postprocess.figures.view import View
from vleflow.postprocess.result import Result
from vleflow.solver.files.outputs import writing_output

MOVIE_SECONDS = 5.0
# The shortest and longest time for a frame, in ms. Browsers slow down a GIF that asks for less.
FRAME_TIME = (40, 700)


def frames(
    result: Result,
    names: Sequence[str],
    indices: Sequence[int],
    view: View,
    dpi: float | None = None,
) -> Iterator[Image.Image]:
    """Yield frames of one size and scale, holding only one snapshot in memory at a time."""
    panels = Panels.of(result, view)
    stacked = panels.wide or result.dimensions == 1
    shape = (len(names), 1) if stacked else (1, len(names))
    figure, axes = panels.figure(*shape, result.name, zoom=1.0 if stacked else 1.3)
    if not panels.wide:  # each panel has a colour bar of its own, or a long axis
        figure.set_figwidth(figure.get_figwidth() + (2.5 if stacked else 1.0 * len(names)))
    scales = [
        scale_for(name, (panels.read(result, name, k) for k in indices), view) for name in names
    ]
    figure.set_dpi(dpi or figure.dpi)
    canvas = FigureCanvasAgg(figure)
    for index, time in zip(indices, time_labels(result, indices, view), strict=True):
        figure.suptitle(f"{result.name}, {time}")
        artists = []
        for name, panel, scale in zip(names, axes.flat, scales, strict=True):
            panel.set_prop_cycle(None)  # a curve keeps its colour
            artists.append(panels.draw(panel, panels.read(result, name, index), scale))
            if index == indices[0]:
                panels.explain(figure, [panel], artists[-1], scale)
            artists += panels.contours(panel, result, index)
        canvas.draw()
        figure.set_layout_engine("none")  # later frames must not shift
        picture = Image.frombytes("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
        yield picture.convert("RGB")
        for artist in artists:
            artist.remove()


def write_movie(
    result: Result, names: Sequence[str], path: Path, view: View, dpi: float | None
) -> Path:
    """Write every snapshot as a frame of an MP4 or a GIF, according to the file's name."""
    count = len(result.times)
    duration = min(max(round(1000 * MOVIE_SECONDS / count), FRAME_TIME[0]), FRAME_TIME[1])
    encode = _write_mp4 if path.suffix.lower() == ".mp4" else _write_gif
    with writing_output(path) as scratch:
        encode(frames(result, names, range(count), view, dpi), duration, scratch)
    return path


def _write_gif(pictures: Iterator[Image.Image], duration: int, path: Path) -> None:
    # Pillow's `save_all` would hold all frames in memory.
    with path.open("wb") as file:
        for index, frame in enumerate(map(_few_colours, pictures)):
            if index == 0:
                file.writelines(GifImagePlugin.getheader(frame.copy(), info={"loop": 0})[0])
            file.writelines(
                GifImagePlugin.getdata(frame, duration=duration, include_color_table=True)
            )
        file.write(b";")


def _write_mp4(pictures: Iterator[Image.Image], duration: int, path: Path) -> None:
    """Encode H.264, which needs even dimensions, in the form that browsers and slides play."""
    from imageio_ffmpeg import get_ffmpeg_exe

    first = next(pictures)
    source = f"-f rawvideo -pix_fmt rgb24 -s {first.width}x{first.height} -r 1000/{duration} -i -"
    codec = "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white -c:v libx264 -crf 17 -pix_fmt yuv420p"
    words = f"-y -loglevel error {source} {codec} -movflags +faststart -f mp4".split()
    try:
        command = [get_ffmpeg_exe(), *words, f"file:{path}"]
    except RuntimeError:
        raise VleflowError(
            "MP4 needs ffmpeg, and imageio-ffmpeg has none for this system"
        ) from None
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdin is not None
        with suppress(BrokenPipeError):  # its own message says why
            process.stdin.writelines(frame.tobytes() for frame in chain([first], pictures))
        message = process.communicate()[1].decode(errors="replace").strip()
    if process.returncode:
        raise VleflowError(f"ffmpeg could not write the movie: {message}")


def _few_colours(picture: Image.Image) -> Image.Image:
    """Reduce a picture to 256 colours, so that even a rare colour stays close."""
    return picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)

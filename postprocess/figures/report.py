"""Builds report.html: one file with a run's set-up, figures, balances and ISAT statistics."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template

import numpy as np

from vleflow.postprocess.figures.maps import time_labels
from vleflow.postprocess.figures.movie import frames
from vleflow.postprocess.figures.view import View
from vleflow.postprocess.result import Result
from vleflow.postprocess.summary import summary_rows

# With more frames the file would be too large to send.
SLIDER_FRAMES = 40
# A case that holds arrays is mostly their numbers. All of it is in fields.h5.
CASE_CHARACTERS = 100_000


def report(
    result: Result, names: Sequence[str], pictures: Mapping[str, bytes], view: View
) -> bytes:
    """Return the page, with the fields `names` on its slider and the PNG `pictures` below."""
    count = len(result.times)
    indices = sorted({round(k) for k in np.linspace(0, count - 1, min(count, SLIDER_FRAMES))})
    slides = []
    for frame, time in zip(
        frames(result, names, indices, view), time_labels(result, indices, view), strict=True
    ):
        buffer = io.BytesIO()
        frame.save(buffer, "png")
        slides.append(_image(buffer.getvalue(), time))
    cut = "\n# The rest is in fields.h5." if len(result.case) > CASE_CHARACTERS else ""
    page = Template(files(__package__).joinpath("report.html").read_text(encoding="utf-8"))
    return page.substitute(
        name=escape(result.name),
        version=escape(result.summary.get("vleflow_version", "")),
        summary=_rows(summary_rows(result.summary)),
        last=len(slides) - 1,
        slides="\n".join(slides),
        figures="\n".join(
            f"<figure><figcaption>{escape(caption)}</figcaption>{_image(picture, caption)}</figure>"
            for caption, picture in pictures.items()
        ),
        case=escape(result.case[:CASE_CHARACTERS] + cut),
    ).encode()


def _image(png: bytes, description: str) -> str:
    data = base64.b64encode(png).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def _rows(rows: Iterable[tuple[str, str]]) -> str:
    return "\n".join(
        f'<tr class="{escape(key)}"><th>{escape(key)}</th><td>{escape(text)}</td></tr>'
        for key, text in rows
    )

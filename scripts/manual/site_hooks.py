"""What MkDocs needs to make a site of pages that are written to be read as plain Markdown."""

import html
import re
import warnings
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from mkdocs.structure.files import File

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of how it finds fonts
    import ziamath

ROOT = Path(__file__).parents[2]
# Pages of the site that live at the repository's root.
AT_ROOT = {"README.md": "index.md"} | {
    path.name: path.name for path in sorted(ROOT.glob("*.md")) if path.name != "README.md"
}
_LINK = re.compile(r"\[([^\]]*)\]\(((?!\w+://)[^)#\s]+)(#[^)\s]*)?\)")
_MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
_MATH_SIZE, _EM = 18, 16  # the type of equations looks smaller than that of the text

ziamath.config.svg2 = False  # no ids, which would clash between equations
ziamath.config.precision = 2


def on_config(config: Any) -> None:
    """List the pages that the navigation lacks."""
    listed = set(re.findall(r"[\w./-]+\.md", str(config.nav)))
    docs = Path(config.docs_dir)
    pages = [
        *sorted(path.relative_to(docs).as_posix() for path in docs.rglob("*.md")),
        *AT_ROOT.values(),
    ]
    if others := [page for page in pages if page not in listed]:
        config.nav.append({"More": others})


def on_files(files: Any, config: Any) -> None:
    """Add the README as the home page, and the other pages at the root."""
    for name, page in AT_ROOT.items():
        files.append(File.generated(config, page, abs_src_path=str(ROOT / name)))


def on_page_markdown(markdown: str, page: Any, config: Any, **others: Any) -> str:
    """Make links fit the site. One to a file that is not in it, such as a script, becomes text."""
    docs, folder = Path(config.docs_dir), Path(page.file.abs_src_path).parent

    def relink(match: re.Match[str]) -> str:
        target = (folder / match[2]).resolve()
        if not target.exists() or (folder != ROOT and target.is_relative_to(docs)):
            return match[0]  # MkDocs reports a broken one
        if target.is_relative_to(docs):
            return f"[{match[1]}]({target.relative_to(docs).as_posix()}{match[3] or ''})"
        if target.parent == ROOT and target.name in AT_ROOT:
            return f"[{match[1]}]({AT_ROOT[target.name]}{match[3] or ''})"
        return f"{match[1]} (`{target.relative_to(ROOT).as_posix()}`)"

    return _LINK.sub(relink, markdown)


def on_page_content(content: str, **others: Any) -> str:
    """Equations become drawings, which need no script, no network and no font of the reader's."""

    def drawn(match: re.Match[str]) -> str:
        tag, source = match[1], match[2].strip()
        equation = ziamath.Latex(html.unescape(source), size=_MATH_SIZE, inline=tag == "span")
        svg = equation.svgxml()
        _, top, width, height = (float(each) / _EM for each in svg.attrib["viewBox"].split())
        svg.set(
            "style",
            f"width:{width:.3f}em;height:{height:.3f}em;vertical-align:{-top - height:.3f}em",
        )
        picture = ElementTree.tostring(svg, "unicode")
        return f'<{tag} class="math" role="img" aria-label="{source}">{picture}</{tag}>'

    return _MATH.sub(drawn, content)

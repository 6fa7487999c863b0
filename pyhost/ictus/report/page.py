"""One self-contained HTML page. It has no script, and everything in it is escaped."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

import ictus
from ictus.report.figures import encoded

_MOST_ROWS = 500


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    image: str = ""
    source: str = ""


def picture(figure: Figure, form: str = "png") -> str:
    return f"data:image/{form};base64,{base64.b64encode(encoded(figure, form)).decode()}"


def render_page(title: str, sections: Iterable[Section]) -> str:
    text = Path(__file__).with_name("page.html").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(text)
    return template.render(
        title=title, sections=list(sections), version=ictus.__version__, most_rows=_MOST_ROWS
    )

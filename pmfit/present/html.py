"""Blocks as HTML: a whole page that works offline, or a fragment for a notebook."""

import base64
import hashlib
import re
from collections.abc import Callable, Sequence
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING

import jinja2
from markupsafe import Markup, escape

from pmfit.present.blocks import Charts, Section
from pmfit.results import Run

if TYPE_CHECKING:
    from pmfit.present.charts.canvas import Plot


def page(run: Run, sections: Sequence[Section], draw: Callable[[Charts], Sequence["Plot"]]) -> str:
    script = resources.files("pmfit.present").joinpath("templates/report.js").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    template = _templates().get_template("report.html")
    return template.render(run=run, sections=sections, draw=draw, script=script, script_digest=digest)


def fragment(sections: Sequence[Section]) -> str:
    """With no script and no chart, and in the notebook's own style."""
    return _templates().get_template("fragment.html").render(sections=sections)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pmfit.present"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["with_code"] = _with_code
    return environment


def _with_code(text: str) -> Markup:
    """Escaped text, in which `backticks` mark a command or a key."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))

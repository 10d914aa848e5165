"""A result in a notebook."""

from pmfit.present import html, screen
from pmfit.results import Result


def as_html(result: Result) -> str:
    return html.fragment(screen.summary(result))

"""Rendering. The templates escape all text."""

import functools
from typing import Any

import jinja2

from streamer.exam.report.wording import counted, sentence


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["n"] = lambda value, places=0: (
        "–" if value is None else f"{value:z.{places}f}"
    )
    environment.filters |= {"css_string": _css_string, "counted": counted, "sentence": sentence}
    return environment


def _css_string(text: str) -> str:
    """Only a style sheet can fill a page's margin. As escapes, text cannot leave its string."""
    return "".join(f"\\{ord(character):06x}" for character in text)


def macros(template: str) -> Any:
    """As functions, whose HTML is not escaped again."""
    return _templates().get_template(template).module


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(**values)

"""Self-contained HTML pages. The templates escape all text."""

import functools
from typing import Any

import jinja2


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
    return environment


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(**values)

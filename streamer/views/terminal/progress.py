"""A line on standard error that shows how far an analysis is, if that is a terminal."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.live import Live
from rich.text import Text


@contextlib.contextmanager
def progress(describe: Callable[[], str]) -> Iterator[None]:
    """`describe` is called from another thread. The line is wiped at the end."""
    if not sys.stderr.isatty():
        yield
        return
    with Live(
        get_renderable=lambda: Text(describe(), no_wrap=True, overflow="ellipsis"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ):
        yield

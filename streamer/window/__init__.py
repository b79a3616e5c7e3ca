"""The scope window. Qt loads only in `show`, so the terminal view can share the view state."""

from streamer.runtime.commands import Link
from streamer.runtime.options import RunOptions

__all__ = ["show"]


def show(link: Link, volume: float | None = RunOptions.volume) -> None:
    """Open the scope on a session, and return when the window closes.

    `volume` is the one that the session starts with, or None if it has no sound.
    """
    from streamer.window.application import run_window

    run_window(link, volume)

"""The scope window. Qt loads only in `show`, so the terminal view can share the view state."""

from streamer.runtime.commands import Link

__all__ = ["show"]


def show(link: Link) -> None:
    """Open the scope on a session, and return when the window closes."""
    from streamer.window.application import run_window

    run_window(link)

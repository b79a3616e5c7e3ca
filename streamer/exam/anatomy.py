"""The side of a muscle or a nerve, and its place in a title."""

from typing import Literal

Side = Literal["", "left", "right"]


def title_of(name: str, side: Side) -> str:
    """As `Left deltoid`; empty with no name and no side."""
    title = f"{side} {name.strip()}".strip()
    return title[:1].upper() + title[1:]


def split_side(text: str) -> tuple[str, Side]:
    """`left deltoid` as a name and a side."""
    first, _, rest = text.strip().partition(" ")
    sides: dict[str, Side] = {"left": "left", "right": "right"}
    if rest and first.casefold() in sides:
        return rest.strip(), sides[first.casefold()]
    return text.strip(), ""

"""Text that other programs export. A program is one module, and one row of `RECOGNISERS`.

These are ours because the libraries for them each read one program's file whole into memory, and
cannot say which line is damaged.
"""

from collections.abc import Callable

from emg_drivers.files.text.exports import (
    biopac,
    discover,
    emgworks,
    labchart,
    labview,
    noraxon,
    opensignals,
    plotter,
    vicon,
)
from emg_drivers.files.text.layout import Layout

Recogniser = Callable[[list[str]], Layout | None]

RECOGNISERS: tuple[Recogniser, ...] = (
    labchart.recognise,
    biopac.recognise,
    discover.recognise,
    emgworks.recognise,
    noraxon.recognise,
    vicon.recognise,
    labview.recognise,
    opensignals.recognise,
    plotter.recognise,
)


def recogniser_of(head: list[str]) -> Recogniser | None:
    return next((recognise for recognise in RECOGNISERS if recognise(head)), None)

"""A site's firings as EMGLAB annotations, one for each file that holds its signal."""

import itertools
import os
from pathlib import Path

from streamer.outputs.folders import write_file
from streamer.outputs.result_files import annotation
from streamer.runtime.review.decomposition import Decomposition
from streamer.runtime.review.excerpt import Stretch
from streamer.runtime.review.job import ReviewError

LONGEST_STEM = 50  # letters, each of which may take four bytes of a file name's 255


def export(site: Decomposition, stretches: list[Stretch], folder: Path) -> list[Path]:
    """Of a looped replay, the pass that holds most of the site. Raises OutputError."""
    longest = {each.name: each for each in sorted(stretches, key=lambda s: s.end_s - s.start_s)}
    paths = []
    for name, origin_s, start_s, end_s, channel in longest.values():
        if (within := (site.times_s >= start_s) & (site.times_s < end_s)).any():
            units = [_whole(site, id) for id in site.units[within].tolist()]
            content = annotation(site.times_s[within] - origin_s, units, channel)
            stem = "simulation" if name.startswith("sim:") else Path(name).stem[:LONGEST_STEM]
            paths.append(_write_new(folder, f"{stem}.site-{site.site.number}", content))
    if not paths:
        raise ReviewError("the signal holds no firing of this site")
    return paths


def _whole(site: Decomposition, id: int) -> int:
    """The unit of this site that it was merged into, or else itself."""
    for _ in site.parts:  # bounded, since a file could hold a ring
        if id and (parent := site.parts[id].merged_into) and parent in site.parts:
            id = parent
    return id


def _write_new(folder: Path, stem: str, content: bytes) -> Path:
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    paths = (folder / f"{name}.eaf" for name in names)
    path = next(path for path in paths if not os.path.lexists(path))
    write_file(path, content)
    return path

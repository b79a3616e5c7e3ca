"""How a muscle's signal was taken, and how good it was."""

from dataclasses import dataclass

from streamer.exam.muscle.run import Run, settings_of
from streamer.exam.muscle.study import Study
from streamer.exam.report.notices import GAPS, SENTENCES, warnings_of
from streamer.exam.report.wording import SOURCES, needle_text, numbered

MOST_TIMES = 8  # of marks with one text: a stimulator may set hundreds


@dataclass(frozen=True)
class SignalRow:
    run: Run

    @property
    def sites(self) -> str:
        return ", ".join(str(site.number) for site in self.run.sites) or "–"

    @property
    def kind(self) -> str:
        return SOURCES[self.run.source["kind"]]

    @property
    def start_s(self) -> float:
        return min((site.start_s or 0.0 for site in self.run.sites), default=0.0)

    @property
    def counts_earlier(self) -> bool:
        """Whether its lost or clipped samples may lie in signal that is not this muscle's."""
        health = self.run.health
        return self.start_s > 0 and health.lost_samples + health.clipped_samples > 0

    @property
    def length_s(self) -> float:
        sites, now_s = self.run.sites, self.run.health.time_s
        spans = [(s.start_s, s.end_s) for s in sites if s.start_s is not None]
        lengths = (max(0.0, (now_s if end is None else end) - start) for start, end in spans)
        return sum(lengths) if spans else now_s

    @property
    def marks(self) -> list[str]:
        times: dict[str, list[str]] = {}
        for mark in self.run.marks:
            times.setdefault(mark.text or "mark", []).append(f"{mark.time_s - self.start_s:.1f}")
        return [
            f"{', '.join(each[:MOST_TIMES])} s"
            + (f" and {len(each) - MOST_TIMES} more" if len(each) > MOST_TIMES else "")
            + f": {text}"
            for text, each in times.items()
        ]


def signal_warnings(study: Study) -> list[str]:
    sites: dict[str, list[int]] = {}
    for run in study.runs:
        said = warnings_of(notice.code for notice in run.notices)
        said += [GAPS] * (run.health.lost_samples > 0 and SENTENCES["gap-estimated"] not in said)
        said += [SENTENCES["uncalibrated"]] * (not run.source["calibrated"])
        for text in said:
            sites.setdefault(text, []).extend(site.number for site in run.sites)
    return _with_sites(sites, study)


def methods(study: Study) -> list[str]:
    sites: dict[str, list[int]] = {}
    known: list[tuple[object, str]] = []  # checking settings is slow, and most sites share theirs
    for number, site in study.sites.items():
        text = next((text for settings, text in known if settings == site.settings), None)
        if text is None:
            known.append((site.settings, text := needle_text(settings_of(site.settings))))
        sites.setdefault(text, []).append(number)
    return _with_sites(sites, study)


def _with_sites(sites: dict[str, list[int]], study: Study) -> list[str]:
    """Each text, after the sites that it holds for unless those are all."""
    everywhere = set(study.sites)
    return [
        text if set(some) in (everywhere, set()) else f"At {numbered('site', some)}: {text}"
        for text, some in sites.items()
    ]

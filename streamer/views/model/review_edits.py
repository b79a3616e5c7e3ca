"""What the examiner can do to the site under review. Each method may raise ReviewError."""

from streamer.core.settings import Settings
from streamer.exam.muscle.commands import ExchangeFirings, ReplaceSite
from streamer.exam.muscle.reanalysis import Reanalysis
from streamer.exam.muscle.unit import unlikeness
from streamer.outputs.folders import OutputError
from streamer.owner.changes import Save
from streamer.runtime.review import again, annotation, edits
from streamer.runtime.review.excerpt import Excerpt
from streamer.runtime.review.job import Job, ReviewError
from streamer.runtime.review.reaveraging import Discharges
from streamer.runtime.review.shapes import divided
from streamer.views.model.review import NO_FIRINGS, Review
from streamer.views.model.review_picture import ReviewPicture
from streamer.views.model.workspace import Workspace

ALIKE = 0.5  # unlikeness; other filters change a unit's spike less than this


class ReviewEdits:
    def __init__(self, workspace: Workspace, review: Review) -> None:
        self._workspace, self._review = workspace, review
        self.job: Job | None = None
        self._job_study = review.study

    def ready(self) -> ReviewPicture:
        if self.job:
            raise ReviewError("wait for the work in hand, or stop it with Esc")
        return self._review.with_signal()

    def tend(self) -> None:
        """To be called often, on any page."""
        if self.job and self._review.study is not self._job_study:
            self.cancel()
        if self.job and self.job.done:
            job, self.job = self.job, None
            job.finish()

    def cancel(self) -> None:
        if self.job:
            self.job.cancel()
            self._workspace.state.announce(f"{self.job.title}: stopped, and nothing changed")
            self.job = None

    def add(self, reach_s: float) -> None:
        picture, id = self._editable(), self._selected()
        self._do(edits.add(picture.stored, id, picture.cursor_s, max(reach_s, edits.REACH_S)))

    def delete(self) -> None:
        picture = self._editable()
        self._do(edits.delete(picture.stored, _firing(picture)))

    def reassign(self) -> None:
        picture, id = self._editable(), self._selected()
        self._do(edits.reassign(picture.stored, _firing(picture), id))

    def split(self) -> None:
        site, id = self._editable().stored, self._selected()

        def finish(groups: tuple[Discharges, Discharges]) -> None:
            self._do(edits.split(site, id, groups, self._workspace.examination.free.unit))

        self._start(Job(f"Splitting unit {id}", lambda tell: divided(site, id, tell), finish))

    def analyse(self, settings: Settings) -> None:
        site = self.ready().stored
        excerpt, number = Excerpt(site.run, site.site, self._workspace.folder), site.site.number

        def finish(found: Reanalysis) -> None:
            self._workspace.do(ReplaceSite(found, test=site.study.id), "site")
            for notice in found.results.notices:
                self._workspace.state.warn(notice.code, notice.message)
            # Without firings, nothing else has shown that the file is still the same.
            old = [sign * part.waveform for part in site.parts.values() for sign in (1, -1)]
            new = [unit.waveform for unit in found.results.units]
            if not len(site.times_s) and old and new and unlikeness(old, new).min() > ALIKE:
                doubt = "No unit looks like one from before. If this is another signal, press Z."
                self._workspace.state.warn("other-signal", doubt)

        title = f"Analysing site {number}"
        self._start(Job(title, lambda tell: again.analysed(excerpt, settings, tell), finish))

    def export(self) -> None:
        site, folder = self._review.with_signal().stored, self._workspace.folder
        if site.run.firings is None or not site.tape:
            raise ReviewError(NO_FIRINGS)
        try:
            self._workspace.do(Save(), quietly=True)  # which also claims the folder
            paths = annotation.export(site, site.tape.excerpt.stretches, folder)
        except OutputError as error:
            raise ReviewError(str(error)) from None
        names = ", ".join(path.name for path in paths)
        self._workspace.state.announce(f"Wrote {names} in {folder}")

    def _do(self, command: ExchangeFirings) -> None:
        if len(added := command.exchange.added) == 1 and self._review.picture:
            self._review.picture.point_at(added[0][0])
        self._workspace.do(command, "site")

    def _start(self, job: Job) -> None:
        self.job, self._job_study = job, self._review.study

    def _editable(self) -> ReviewPicture:
        if (picture := self.ready()).stored.run.firings is None:
            raise ReviewError(NO_FIRINGS)
        return picture

    def _selected(self) -> int:
        if not (unit := self._workspace.selected):
            raise ReviewError("this site has no unit; try analysing it again (F8)")
        self._workspace.select(unit.id)
        return unit.id


def _firing(picture: ReviewPicture) -> int:
    if (at := picture.at_cursor) is None:
        raise ReviewError("the cursor is on no firing; click one, or step to one with [ or ]")
    return at

"""Which site is under review, and keeping its signal and picture in step with the study."""

from streamer.exam.muscle.run import Run, Site
from streamer.exam.muscle.study import Study
from streamer.runtime.review.decomposition import Decomposition
from streamer.runtime.review.excerpt import Excerpt, changed_signal
from streamer.runtime.review.job import Job, Progress, ReviewError
from streamer.runtime.review.tape import Tape
from streamer.views.model import readouts
from streamer.views.model.review_picture import ReviewPicture
from streamer.views.model.workspace import Workspace

NO_SITE = "this muscle has no site yet"
NO_FIRINGS = "this study kept no firings; analyse the site again (F8) to get them"
COMING_IN = "this site is still coming in; press R to close it"
PARTLY_S = 0.1  # less may be missing at the ends of a whole recording


class Review:
    def __init__(self, workspace: Workspace, span_s: float) -> None:
        self._workspace, self._span_s = workspace, span_s
        self.picture: ReviewPicture | None = None
        self.loading: Job | None = None
        self.problem: str | None = None
        """Why there is no signal."""
        self._number = 0
        self._tape: Tape | None = None
        self._loaded: tuple[Run, Site, bool] | None = None

    @property
    def study(self) -> Study:
        return self._workspace.muscle.study

    @property
    def numbers(self) -> list[int]:
        return sorted(self.study.sites)

    @property
    def title(self) -> str:
        if not self.picture:
            return "Nothing to review"
        number, numbers, units = self._number, self.numbers, len(self.picture.units)
        place = f" ({numbers.index(number) + 1} of {len(numbers)})" * (len(numbers) > 1)
        return f"Site {number}{place}: {units or 'no'} unit{'s' * (units != 1)}"

    @property
    def note(self) -> str:
        """What limits the review of this site, if anything does."""
        if self.loading:
            return f"Reading the signal: {self.loading.share:.0%}"
        if self.problem or not self._tape or not self.picture:
            return readouts.printable(f"No signal: {self.problem or NO_SITE}.")
        if self.picture.stored.run.firings is None:
            return f"No raster: {NO_FIRINGS}."
        held_s = sum(each.end_s - each.start_s for each in self._tape.excerpt.stretches)
        whole_s = self.picture.site_end_s - self.picture.site_start_s
        partly = held_s < whole_s - PARTLY_S
        return f"Only {held_s:.1f} s of this site's {whole_s:.1f} s were recorded." * partly

    def enter(self, number: int | None) -> None:
        """A signal that was missing is sought again."""
        self._number = number or self._number
        self._loaded = None if self.problem else self._loaded
        self.tend()

    def step_site(self, by: int) -> None:
        if self._number in (numbers := self.numbers):
            self.enter(numbers[(numbers.index(self._number) + by) % len(numbers)])

    def set_span(self, span_s: float) -> None:
        self._span_s = span_s
        if self.picture:
            self.picture.set_span(span_s)

    def with_signal(self) -> ReviewPicture:
        self.tend()
        if self.loading:
            raise ReviewError("the signal is still being read")
        if not self.picture or not self._tape:
            raise ReviewError(self.problem or NO_SITE)
        return self.picture

    def tend(self) -> None:
        """To be called often while the page is shown, since any key may change the study."""
        if not (sites := self.study.sites):
            self.stop_loading()
            self.picture = self._tape = self._loaded = self.problem = None
            return
        self._number = min(sites, key=lambda number: abs(number - self._number))
        run, site = self.study.run_of(self._number), sites[self._number]
        wanted = run, site, site.number == self._workspace.examination.open_site
        if wanted != self._loaded:
            self._load(*wanted)
        if self.loading and self.loading.done:
            job, self.loading = self.loading, None
            try:
                job.finish()
            except ReviewError as error:
                self.problem = str(error)
        stored = self.picture and self.picture.stored
        same = stored and (stored.run, stored.site, stored.tape) == (run, site, self._tape)
        if not (stored and same and stored.is_current):
            self._redraw()

    def stop_loading(self) -> None:
        if self.loading:
            self.loading.cancel()
            self.loading = self._loaded = None

    def _load(self, run: Run, site: Site, is_open: bool) -> None:
        self.stop_loading()
        self._loaded, self._tape = (run, site, is_open), None
        self.problem = COMING_IN if is_open else None
        excerpt = Excerpt(run, site, self._workspace.folder)
        checked = Decomposition(self.study, site.number)

        def read(progress: Progress) -> Tape:
            checked.tape = Tape(excerpt, progress)
            if not checked.fits_signal():
                raise changed_signal(excerpt.stretches[-1].name)
            return checked.tape

        if not is_open:
            self.loading = Job("Reading", read, lambda tape: setattr(self, "_tape", tape))

    def _redraw(self) -> None:
        site, before = Decomposition(self.study, self._number, self._tape), self.picture
        self.picture = picture = ReviewPicture(site, self._workspace, self._span_s)
        if before and before.stored.run is site.run and before.site == picture.site:
            picture.scroll_to(before.left_s)
            picture.point_at(before.cursor_s)

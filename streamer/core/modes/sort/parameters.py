"""The sorter's tuned constants, by stage. The package's docstring says what each stage does.

Times are in samples. The sizes that lay out memory are in streamer/compiled/sort/sizes.pxi.
"""

import math
from typing import NamedTuple

from streamer.core.timebase import RATE_HZ, samples_in

ROUND = samples_in(250)  # Python has its turn, and watches the needle
LEARNING = 2 * ROUND


class Band(NamedTuple):
    rise_below_hz: float
    """The edge rises if the leftover's usual frequency is below this, and falls above the next."""
    fall_above_hz: float
    evidence: float
    """Half the independent samples in half a millisecond: a sharper signal has more."""


BANDS = {  # by lower edge in Hz
    500.0: Band(700, math.inf, 0.75),
    700.0: Band(920, 2300, 0.75),
    1100.0: Band(1300, 1650, 0.9),
    1600.0: Band(0, 2050, 0.9),
}


class Sharpening:
    UPPER_EDGE_HZ = 3000.0  # above lies only noise
    FIRST_EDGE_HZ = 700.0
    BLOCK = samples_in(2)  # the leftover's frequency is the median over such blocks
    JUDGED = 2 * RATE_HZ
    SETTLING = samples_in(10)  # a new filter is first run over this much of the past
    CLEAR = 50.0  # noise SDs: the misfit of so large a unit is its own jiggle
    UNSTABLE = 0.03  # misfit over energy: jiggle this large is less of a hindrance in a lower band
    UNSTABLE_FALL = 0.5  # of the frequency above which the edge falls


class Noise:
    EVERY = samples_in(100)
    BLOCK = samples_in(4)
    QUARTILE_TO_SD = 1.15  # for Gaussian noise in this band and block length
    OF_PEAK = 0.001  # the least, of the last second's highest peak: only noise-free signal has less
    OF_STEP = 0.15  # the least, of the converter's step, which is all that a quiet signal shows


class Bursts:
    ACTIVE = 3.5  # noise SDs: worth a search, which decides
    UNEXPLAINED = 4.0  # noise SDs: noise passes this about once a second, but forms no cluster
    CERTAIN = 5.5  # noise SDs: Gaussian noise passes this about once an hour
    LEFTOVER = 0.5  # of the signal there: less than this is a known potential's jiggle
    PEAK_REACH = samples_in(1.5)  # from an unknown potential's sharpest point to its negative peak


class Rhythm:
    REFRACTORY = samples_in(20)  # a motor unit hardly ever fires twice in this time
    SLOWEST = samples_in(300)  # a longer interval is a pause, or discharges were missed
    IN_RUNS = 0.6  # the share of a train's intervals that are no pause
    EARLY = 0.45  # of its usual interval: a steady unit does not fire again this soon
    LEAST_SPREAD = 0.12  # of the interval; a few intervals can look steadier than they are
    MOST_SPREAD = 0.25  # of the interval; more is no rhythm


class Prices:
    USUAL = 5.0  # nats: about one chance in 150 that a unit fires in a given half millisecond
    MOST_BONUS, MOST_MALUS = 4.0, 7.0  # nats
    REFRACTORY = Rhythm.REFRACTORY
    DOUBLET = 9.0  # nats: only a clear shape can show a second firing within that time
    HOLE_ODDS = 5.0  # a steady unit seldom skips a beat or two, so a hole has likely been missed
    OFF_BEAT = 0.02  # the share of firings that ignore the rhythm


class Search:
    FLOOR = 0.25  # of the noise power: a residual below this earns nothing more
    FIRST = 3  # first choices in any search,
    STARTS = 0.9  # and more for each template, in the first review
    QUICK = 0.15  # the same in new signal, and in later reviews
    SETTLED = 1.3  # times the usual residual: reviewed signal this good is left to newcomers
    LEAST_MATCH = -0.4  # of its energy: a first choice may add error, if another cancels it
    RIVAL = 0.5  # of the highest gain: once something fits, a first choice with less cannot win
    TOLL = 4.0  # times the residual power: about the squared error that a nat is worth
    NUDGE, REFITS = 3, 2  # samples that one refit may move a firing, and rounds of that
    GOOD_FIT = 1.3  # times the usual residual: there is nothing more to find
    MOST_MISFIT = 0.1  # of the energy: a worse fit is never usual enough to stop the search
    GIVE_UP = 6.0  # nats above a completion's best, after which adding more is pointless


class Review:
    EVERY = samples_in(50)
    SPAN = samples_in(225)  # so the review gains three and a half seconds on the signal each second
    LAG = samples_in(300)  # by then each unit's next firing is known, and is evidence too
    BUDGET = 2000  # firings tried in one turn
    REST = 1.0  # of the signal that a review covered: the next one begins no sooner after it
    YOUNG = RATE_HZ  # a template counts as new for this long, while its shape firms up
    DRIFT_ZONE = 2 * RATE_HZ  # signal further back is reviewed with the shapes of its own time
    CUT_SHORT = samples_in(2)  # beside a gap, too little of a potential to know it by


class Shapes:
    SMOOTHING = samples_in(0.5)
    SIGNIFICANT = 4.0  # power over its own uncertainty, below which a stretch of template is zero
    DRIFTED = 1.15  # times the usual residual: old firings that leave more had another shape
    NEW_ANCHOR = 1.3  # another peak must be this much larger to become the anchor


class Upkeep:
    YOUNG = 3 * RATE_HZ // 2  # an older unit changes slowly, and is looked at every other time
    TRIAL = 5 * RATE_HZ // 2  # a new template has this long to show a train
    JUNK, LEAST_TO_JUDGE = 0.3, 20  # share of short intervals, among this many firings
    SIMILAR_SHAPE = 0.9  # squared distance over mean energy: nothing further is merged
    JIGGLE_ALLOWED = 0.7  # of their misfits: so far apart may two samples of one unstable unit be
    DOUBT = 18.0  # nats of evidence that a merge needs, per unit of unlikeness
    TRUST = 1.0  # nats that it is granted, so that equal shapes merge unless they clash
    HANDOVER = 4.0  # nats, if one train goes on just where the other stops
    STRAY = 0.06  # the share of a unit's firings that clash with its own, as false ones do
    MIXTURE = 0.06  # share of short intervals at which a split is tried


class Satellites:
    REACH, JITTER = samples_in(30), samples_in(0.75)
    LOCKED = 0.5  # of its firings; by chance, about one in fifty stands at any one lag
    LEAST_LOCKED = 5
    RIGID_JITTER, RIGID = samples_in(0.1), 0.7  # steady enough to be a part of one template


class Discovery:
    RECENT = 5 * RATE_HZ
    SEEDING = 3 * RATE_HZ // 2  # older potentials have had their turn to start a cluster
    FLOOR = 0.2  # of the noise's misfit: less earns nothing more
    EXPLAINED = 1.1  # times the noise's misfit: a potential that fits better joins no cluster,
    SEED = 1.5  # and one that fits better than this starts none
    MOST_TRIES = 20
    BETTER = 0.6  # nats by which a new template must lower a member's misfit
    EXTRA_FIRING = 0.5  # nats saved by each firing that it makes needless
    FARTHEST = 0.5  # squared distance over energy, beyond which nothing joins a cluster
    TOO_SOON = samples_in(25)
    KEPT_BEFORE_CLASH = 0.8  # the last to join before a clash are probably the other unit's too
    LOOSEST = 0.25  # misfit over energy: very unstable units reach about half of this
    LEAST_PEAK = 3.5  # noise SDs
    ALIKE = 0.9  # two clusters that match this well are one shape
    VARIANT_CLASHES = 0.25  # two independent units clash in about half of their firings


class Standing:
    LEAST_DISCHARGES, LEAST_IF_DISTINCT = 8, 5
    MOST_SHORT = 0.1  # share of intervals
    ADMITTED, KEPT, SOUND = 0.7, 0.6, 0.85  # quality: to be published, to stay so, to draw no doubt
    SETTLED_DISCHARGES = 12  # fewer can look regular by chance
    FAINT_PEAK = 5.0  # noise SDs: below this, even a regular train holds many wrong firings
    DISTINCT_PEAK = 12.0  # noise SDs
    DISTINCT_MISFIT = 0.1  # of the energy
    DISTINCT_SIZE = 0.5  # of the highest peak: what is smaller may be a large unit's leftover
    UNLIKE = 0.25  # squared distance over mean energy: anything nearer may be the same unit


class Watch:
    SPAN = RATE_HZ
    STILL_THERE = 1 / 3  # of the known units' discharges; a new unit may resemble an old one
    RETURNED = 0.75
    STRANGE_MISFIT = 0.04  # of a template's energy, beyond four times its usual misfit
    CLEAR_PEAK = 10.0  # noise SDs
    LEAST_STRANGERS = 5
    CONFIRMATION = 5 * RATE_HZ // 2  # units return sooner from a slip or a change of force
    LONGEST_WAIT = 5 * RATE_HZ  # a new site starts at most this far in the past
    JUDGED = 3 * RATE_HZ // 2
    OLD_SHARE = 0.7  # of the firings then: after a real move, old templates catch fewer by chance
    NEW_SHARE = 0.8  # of a newcomer's firings come after the old units have gone
    BUSY_TEMPLATES = 13  # with so many the signal is busy, and the sorter takes no short cut;
    BUSY_UNEXPLAINED = 8  # so it is with this many unexplained potentials since it last learnt
    MOSTLY_UNEXPLAINED = 0.6  # of the power
    CROWD = 10  # unknown potentials a second
    FUSED_HZ = 1100.0  # plus half the band's edge; white noise has 1800 plus half the edge
    DENSE_AFTER = 4  # crowded rounds of learning in a row: until then, the units may just be new

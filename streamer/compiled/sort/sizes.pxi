# The sizes that lay out memory, in samples unless they are counts. What may be tuned freely is in
# streamer/core/modes/sort/parameters.py.

cpdef enum:
    MS = 20
    SECOND = 1000 * MS

    # The signal
    STEP = MS  # all work is done at multiples of this, so that blocks leave no mark
    REVISABLE = 10 * SECOND
    HISTORY = REVISABLE + SECOND

    # Templates
    MOST_TEMPLATES = 32
    BEFORE = 8 * MS  # the anchor; parts further out become satellites
    AFTER = 12 * MS
    LENGTH = BEFORE + AFTER
    CORE = 48  # on each side of the anchor: the part that fits are judged by
    PHASES = 8  # positions between two samples
    REACH = 16 * MS + 4  # the longest lag at which two templates are compared
    LATEST = 30  # discharges in a template: about three seconds, so that it follows drift

    # Bursts
    QUIET = 2 * MS  # this long below the level ends a burst
    SLACK = MS  # an anchor may lie this far outside a burst, if it was cancelled
    LONGEST = 10 * MS  # a longer burst is cut, so that its labels need not wait
    OVERLAP = 4 * MS  # of a burst that had to be cut, this much is searched again
    NEAR = 45  # one search covers this much on each side of a peak,
    COVERED = 32  # and other peaks within this need none of their own
    APART = 50  # nearer peaks belong to one potential
    LOOK_AHEAD = 5 * MS  # new signal is labelled this soon; the review sees a template's end too

    # The search
    MOST_AT_ONCE = 7
    MOST_STARTS = 32
    RUN = 96  # lags taken at once: all of one search, in whole vectors
    CELL = MS // 2  # the cost takes the residual's power over two of these
    CELLS = 48  # in the section that one search judges

    # Discovery
    TOGETHER = 30  # firings this close may be a false account of one potential
    MOST_POTENTIALS = 1200  # bounds the work
    NEIGHBOURS = 4  # chance overlaps rarely repeat three times, and never five
    NEAREST = 10  # members that make a cluster's centre

    # Labels other than a template's
    UNKNOWN = -1  # a potential that no template explains
    FAINT = -2  # the same, if it may be noise: it is used to discover units, and never reported

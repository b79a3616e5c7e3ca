"""Sorting discharges into motor units.

Theory of operation
-------------------

The sorter explains a sharpened copy of the signal, s, as templates w at their firings, plus noise:

    s(t) = Σ w[k](t − τ) + r(t),  summed over the firings (k, τ).

The residual r is kept at all times. Around each peak of s, the firings are chosen to minimise

    cost = Σ price(k, τ)  +  evidence · Σ log(1 + P / (FLOOR · σ²))      (in nats)
         firings                      cells

A cell is half a millisecond, P is the mean of r² over it and the cell before, and σ is the noise.
The second sum is the negative log-likelihood of a residual whose power is unknown and may change
from one millisecond to the next. Unlike squared error, it forgives a large spike its jiggle, and
does not forgive a template that puts something where the signal has nothing. `evidence` is half the
number of independent samples in a cell, which depends on the band. A price is the negative
log-chance of that firing: `Prices.USUAL`, less a bounded bonus if it falls on the unit's beat, and
more if it does not. The bonus is below the price, so rhythm decides between shapes but invents no
firing.

The templates are learnt by the same cost, in turn with the firings. `parameters` has a class for
each stage:

    stage       how often   what it does                                       where
    Sharpening  0.5 s       moves the band to where potentials stand out       sharpening
    Noise       0.1 s       takes σ from the quietest parts of r               compiled account
    Bursts      1 ms        finds the peaks of s, and those that stay in r     compiled sweep
    Prices      each peak   prices each template by its other firings          compiled sweep
    Search      each peak   minimises the cost                                 compiled search
    Review      50 ms       searches old signal again, with more known         compiled schedule
    Shapes      0.5 s       renews each template from its latest discharges    compiled shapes
    Upkeep      0.5 s       prunes, merges and splits templates                upkeep
    Satellites  0.5 s       links templates that fire at a fixed lag           satellites
    Discovery   0.5 s       makes a template of a cluster that fits none       discovery
    Standing    0.5 s       decides which templates are motor units            standing
    Watch       0.25 s      notices a moved needle, and a signal too dense     watch

Unless the signal is busy, the band and the units that are no longer young are looked at only once a
second, and a later review searches well-explained signal only for new templates. The compiled
stages are in streamer/compiled/sort. All work is done at fixed sample indices, so the size of the
blocks leaves no mark.

A firing can be revised for ten seconds. Then it is *retired*, and only its time is kept: that of
its template's anchor, plus a fixed offset. The way from there to the main peak is taken from the
unit's latest average, so all of a unit's times move together if another peak becomes the main one.
"""

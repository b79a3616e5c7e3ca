"""Compiling an inner loop that only borrows its arrays."""

from streamer.core.jit import Function, _compile


def jit_borrowing(function: Function) -> Function:
    """As `jit_vectorised`, for a function that makes no array and returns none.

    Numba counts references, atomically, for each array that is passed, sliced or taken from a
    tuple. In a short loop that costs more than the sums, and it is slow to compile too.
    """
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "nnan"}, _nrt=False)

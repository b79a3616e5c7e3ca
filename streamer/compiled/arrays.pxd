# The way from Python's arrays to pointers, and small loops that several modules share.
#
# A function that Python calls passes each array through `vector` or `checked`. So nothing behind
# it meets another type, a stride or an unexpected length. Memoryviews would do the same, but add
# seconds to the build of each module.

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport isfinite

ctypedef Py_ssize_t Index
ctypedef long long Time  # a sample index, which outgrows 32 bits in a day

cdef enum:
    ALIGNMENT = 64

ctypedef fused Real:
    float
    double


cdef inline object vector(object values, str dtype):
    """The values in one piece of memory, as NumPy's `dtype`. It is a copy only if it must be."""
    from numpy import ascontiguousarray
    array = ascontiguousarray(values, dtype)
    if array.ndim != 1:
        raise ValueError(f"a row of values is needed, not an array of shape {array.shape}")
    return array if array.flags.aligned else array.copy()


cdef inline object checked(object values, Index length=-1):
    """A float64 `vector` with no NaN or infinity, and of this length if one is given."""
    array = vector(values, "float64")
    cdef const double* data = <const double*> address(array)
    cdef Index n, count = len(array), finite = 0
    if length >= 0 and count != length:
        raise ValueError(f"{length} values are needed, not {count}")
    for n in range(count):
        finite += data[n] - data[n] == 0
    if finite != count:
        raise ValueError("the values must not hold NaN or infinity")
    return array


cdef inline void* address(object array) except NULL:
    """That of a contiguous array's first value. It holds for as long as the array is kept."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef void* data = view.buf
    PyBuffer_Release(&view)
    return data


cdef inline void* aligned(void* memory) noexcept nogil:
    """The first place on a cache line in memory that has ALIGNMENT bytes to spare."""
    return <char*> memory + -<size_t> memory % ALIGNMENT


cdef inline double vertex(double before, double at, double after) noexcept nogil:
    """Where, from -0.5 to 0.5, the parabola through three values has its extreme."""
    cdef double x = 0.5 * (before - after) / (before - 2 * at + after)
    return max(-0.5, min(0.5, x)) if isfinite(x) else 0.0


cdef inline double select(double* values, Index count, Index rank) noexcept nogil:
    """The value of this rank, by Hoare's method. The lower ones are moved before it."""
    cdef Index low = 0, high = count - 1, left, right
    cdef double pivot
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while left < high and values[left] < pivot:
                left += 1
            while right > low and values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return values[rank]


cdef inline double median(double* values, Index count) noexcept nogil:
    """Of at least one value. It changes their order."""
    cdef Index middle = count // 2
    cdef double upper = select(values, count, middle)
    return upper if count % 2 else (select(values, middle, middle - 1) + upper) / 2

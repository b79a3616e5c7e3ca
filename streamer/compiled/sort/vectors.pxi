# Small loops over float32, written so that compilers use vector instructions.

cdef extern from *:
    """
    #ifdef __AVX512F__
    #define LANES 16
    #elif defined(__AVX__)
    #define LANES 8
    #else
    #define LANES 4
    #endif
    typedef float Lanes __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
    typedef int Bits __attribute__((may_alias));
    """
    enum: LANES
    int lowest_bit "__builtin_ctz"(unsigned int) noexcept nogil
    ctypedef float Lanes  # as many floats as one instruction takes
    ctypedef int Bits  # of a float: positive ones have the same order, and a quicker maximum

cdef enum:
    RUN_VECTORS = RUN // LANES
    CELL_VECTORS = CELLS // LANES


cdef inline float energy_of(const float* signal, Index count) noexcept nogil:
    cdef float total = 0
    cdef Index n
    for n in range(count):
        total += signal[n] * signal[n]
    return total


cdef inline float highest(const float* signal, Index count) noexcept nogil:
    """The largest size, whatever its sign."""
    cdef float peak = 0
    cdef Bits top = 0
    cdef Index n
    for n in range(count):
        top = max(top, <Bits> ((<const Bits*> signal)[n] & 0x7FFFFFFF))
    (<Bits*> &peak)[0] = top
    return peak


cdef inline float top_of(const float* values, Index count) noexcept nogil:
    """The highest positive value, or 0 if there is none."""
    cdef float value = 0
    cdef Bits top = 0
    cdef Index n
    for n in range(count):
        top = max(top, (<const Bits*> values)[n])
    (<Bits*> &value)[0] = top
    return value


cdef inline Index place_of_top(const float* values, Index count) noexcept nogil:
    """Where the highest positive value first stands, or 0 if there is none."""
    cdef float top = top_of(values, count)
    cdef int n, place = count
    for n in range(<int> count):
        place = min(place, n if values[n] == top else <int> count)
    return place if top and place < count else 0


cdef void sort_columns(float* ordered, const float* rows, int count, Index width) noexcept nogil:
    """By insertion without branches, which suits so few rows."""
    cdef int i, rank
    cdef Index n
    cdef const float* new
    cdef float* row
    for i in range(count):
        new = rows + i * width
        for n in range(width):
            ordered[i * width + n] = INFINITY
        for rank in range(i, 0, -1):
            row = ordered + rank * width
            for n in range(width):
                row[n] = max(row[n - width], min(row[n], new[n]))
        for n in range(width):
            ordered[n] = min(ordered[n], new[n])


cdef inline float distance(const float* one, const float* other, Index count) noexcept nogil:
    """Squared."""
    cdef float total = 0
    cdef Index n
    for n in range(count):
        total += (one[n] - other[n]) * (one[n] - other[n])
    return total

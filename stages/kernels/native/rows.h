/* Small helpers. Loops work a row at a time through scratch rows, which the compiler can vectorise. */
#pragma once
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

#ifdef _MSC_VER
#define restrict __restrict
#endif

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
/* The count is read once. If a store could change it, Clang and MSVC would not vectorise the loop. */
#define EACH(index, count) for (int index = 0, index##_end = (count); index < index##_end; index++)
/* For a short loop of a fixed length: unrolled, it would no longer be vectorised. */
#ifdef __GNUC__
#define EACH_IN_VECTOR(index, count) _Pragma("GCC unroll 1") EACH(index, count)
#else
#define EACH_IN_VECTOR(index, count) EACH(index, count)
#endif
#define EACH_ROW(y, strip) for (int y = (strip).top; y < (strip).bottom; y++)

/* Runs the statement with `name` pointing at row y, typed by the plane's depth. */
#define WITH_ROW(name, plane, y, ...)                       \
    do {                                                    \
        if ((plane).deep) {                                 \
            uint16_t *restrict name = row_of((plane), (y)); \
            __VA_ARGS__;                                    \
        } else {                                            \
            uint8_t *restrict name = row_of((plane), (y));  \
            __VA_ARGS__;                                    \
        }                                                   \
    } while (0)

static inline void *row_of(Plane plane, int y) { return plane.data + y * plane.stride; }

static inline const char *row_near(Plane plane, int y)
{
    return row_of(plane, MAX(0, MIN(y, plane.height - 1)));
}

/* The rows of `small`, which is at the height of `full` or half of it, that a strip of `full` covers. */
static inline Strip strip_within(Plane small, Plane full, Strip strip)
{
    return small.height == full.height ? strip : (Strip){strip.top / 2, (strip.bottom + 1) / 2};
}

static inline void *shared_row(Shared shared, Strip strip, int y)
{
    const int reach = shared.margins.height / 2;
    y = MAX(0, MIN(y, shared.plane.height - 1));
    if (y < strip.top) return row_of(shared.margins, MAX(reach - (strip.top - y), 0));
    if (y >= strip.bottom) return row_of(shared.margins, reach + MIN(y - strip.bottom, reach - 1));
    return row_of(shared.plane, y);
}

/* Asks for memory that will be needed soon. Any address will do. */
static inline void prefetch(const char *row, int offset)
{
#ifdef __GNUC__
    __builtin_prefetch((const void *)((uintptr_t)row + offset), 0, 2);
#else
    (void)row, (void)offset;
#endif
}

/* Mirrors an index past the end, without repeating the edge. */
static inline int mirrored(int index, int size)
{
    if (index < size) return index;
    if (size == 1) return 0;
    index %= 2 * (size - 1);
    return index < size ? index : 2 * (size - 1) - index;
}

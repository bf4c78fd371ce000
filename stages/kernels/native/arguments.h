/* The border with Python: every array's type, shape and strides are checked here, so the loops need not. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#include "kernels.h"

enum { MAX_SIDE = 65535, MAX_ARRAYS = 16 };
typedef enum { READ, WRITE } Access;

/* One call's buffers. After the first fault, further requests do nothing and give empty results. */
typedef struct {
    Py_buffer views[MAX_ARRAYS];
    int count, failed;
} Call;

static int require(Call *call, int holds, const char *message)
{
    if (!holds && !call->failed) {
        PyErr_SetString(PyExc_ValueError, message);
        call->failed = 1;
    }
    return !call->failed;
}

static const Py_buffer *borrow(Call *call, PyObject *object, Access access)
{
    if (!require(call, call->count < MAX_ARRAYS, "too many arrays")) return NULL;
    Py_buffer *view = &call->views[call->count];
    if (PyObject_GetBuffer(object, view, access == WRITE ? PyBUF_RECORDS : PyBUF_RECORDS_RO) < 0) {
        call->failed = 1;
        return NULL;
    }
    call->count++;
    return view;
}

/* Native, aligned items of one of the struct codes given. */
static int has_type(const Py_buffer *view, const char *codes)
{
    return view->format[0] && !view->format[1] && strchr(codes, view->format[0]) &&
           view->itemsize <= (view->format[0] == 'd' ? 8 : 4) &&
           (uintptr_t)view->buf % (size_t)view->itemsize == 0;
}

static Plane plane_from(Call *call, PyObject *object, Access access)
{
    const Py_buffer *view = borrow(call, object, access);
    if (!view || !require(call, view->ndim == 2 && has_type(view, "BH"), "a plane is 2-D uint8 or uint16"))
        return (Plane){0};
    const Py_ssize_t height = view->shape[0], width = view->shape[1];
    require(call, height > 0 && width > 0 && height <= MAX_SIDE && width <= MAX_SIDE,
            "plane size out of range");
    require(call, width == 1 || view->strides[1] == view->itemsize, "a row's samples must be adjacent");
    require(call, view->strides[0] % view->itemsize == 0, "a plane's rows must be aligned");
    return (Plane){view->buf, view->strides[0], (int)width, (int)height, view->itemsize == 2};
}

static int same_size(Plane a, Plane b) { return a.width == b.width && a.height == b.height; }

static int full_or_half(Plane small, Plane full)
{
    return (small.width == full.width || small.width == (full.width + 1) / 2) &&
           (small.height == full.height || small.height == (full.height + 1) / 2);
}

static Plane plane_like(Call *call, PyObject *object, Access access, Plane like)
{
    const Plane plane = plane_from(call, object, access);
    require(call, same_size(plane, like), "the planes differ in size");
    return plane;
}

static void planes_from(Call *call, PyObject *tuple, Access access, int count, Plane *out)
{
    require(call, PyTuple_Check(tuple) && PyTuple_Size(tuple) == count, "wrong number of planes");
    for (int i = 0; i < count; i++)
        out[i] = call->failed ? (Plane){0} : plane_from(call, PyTuple_GetItem(tuple, i), access);
}

/* A first plane, and two more at full or half size each way. */
static void trio_from(Call *call, PyObject *tuple, Access access, Plane *out)
{
    planes_from(call, tuple, access, 3, out);
    require(call, same_size(out[1], out[2]) && full_or_half(out[1], out[0]),
            "chroma must be full or half size");
}

/* A packed array. Entries of `shape` that are 0 accept any length and receive it. */
static void *array_from(Call *call, PyObject *object, Access access, const char *codes, int rank, int *shape)
{
    const Py_buffer *view = borrow(call, object, access);
    if (!view ||
        !require(call, view->ndim == rank && has_type(view, codes) && PyBuffer_IsContiguous(view, 'C'),
                 "an array has the wrong type or rank, or is not packed"))
        return NULL;
    for (int i = 0; i < rank; i++) {
        const Py_ssize_t length = view->shape[i];
        require(call, shape[i] ? length == shape[i] : length > 0 && length <= MAX_SIDE + 1,
                "wrong array shape");
        shape[i] = (int)length;
    }
    return view->buf;
}

static void *matrix_from(Call *call, PyObject *object, int rows, int columns)
{
    return array_from(call, object, READ, "f", 2, (int[]){rows, columns});
}

static void require_limits(Call *call, Limits limits, Plane out)
{
    require(call, limits.low >= 0 && limits.low <= limits.high && limits.high <= (out.deep ? 65535 : 255),
            "the limits do not fit the output");
}

/* A call that names no strip works on all rows. */
static const Strip ALL_ROWS = {0, -1};

static Strip strip_of(Call *call, Strip strip, Plane plane)
{
    if (strip.top == ALL_ROWS.top && strip.bottom == ALL_ROWS.bottom) strip.bottom = plane.height;
    require(call,
            strip.top >= 0 && strip.top < strip.bottom && strip.bottom <= plane.height &&
                strip.top % STRIP_MULTIPLE == 0 &&
                (strip.bottom % STRIP_MULTIPLE == 0 || strip.bottom == plane.height),
            "the strip is out of range");
    return strip;
}

/* `margins` may be NULL if the strip is the whole plane. Otherwise it holds `reach` rows on each side. */
static Shared shared_from(Call *call, Plane plane, PyObject *margins, Strip strip, int reach)
{
    if (strip.top == 0 && strip.bottom == plane.height) return (Shared){.plane = plane};
    if (!require(call, margins != NULL, "a strip needs its margins")) return (Shared){0};
    const Shared shared = {
        plane, plane_like(call, margins, WRITE, (Plane){.width = plane.width, .height = 2 * reach})};
    require(call, shared.margins.deep == plane.deep, "wrong plane depth");
    return shared;
}

static PyObject *finish(Call *call, int had_memory)
{
    while (call->count) PyBuffer_Release(&call->views[--call->count]);
    if (call->failed) return NULL;
    if (!had_memory) return PyErr_NoMemory();
    return Py_BuildValue("");
}

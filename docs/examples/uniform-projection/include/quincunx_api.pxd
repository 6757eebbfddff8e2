# cython: language_level=3
# The compiled interface of Quincunx, version 1.
#
# This file stands alone: a plugin may keep its own copy, and needs neither
# Quincunx nor NumPy to build. docs/compiled.md explains its use.
#
# Every struct starts with a Header. Later releases only append fields, which
# `size` makes safe; `version` changes if an existing field ever does.
#
# No function here holds the GIL when called. To fail, raise inside `with gil`.

from cpython.pycapsule cimport (
    PyCapsule_GetContext,
    PyCapsule_GetPointer,
    PyCapsule_New,
    PyCapsule_SetContext,
)
from cpython.ref cimport Py_INCREF, Py_XDECREF, PyObject
from libc.math cimport NAN
from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef enum:
    VERSION = 1

cdef struct Header:
    uint32_t version
    uint32_t size


# Random numbers: the layout of NumPy's bitgen_t.
cdef struct Rng:
    void* state
    uint64_t (*next_uint64)(void* state) noexcept nogil
    uint32_t (*next_uint32)(void* state) noexcept nogil
    double (*next_double)(void* state) noexcept nogil
    uint64_t (*next_raw)(void* state) noexcept nogil

cdef inline double uniform(Rng* rng) noexcept nogil:
    """A number in [0, 1)."""
    return rng.next_double(rng.state)

cdef inline Py_ssize_t below(Rng* rng, Py_ssize_t n) noexcept nogil:
    """A whole number from 0 to n - 1, for n up to 2**32."""
    return <Py_ssize_t>((<uint64_t>rng.next_uint32(rng.state) * <uint64_t>n) >> 32)


cdef enum:
    CELLS = 0  # unit[rows[t], column] = values[t], for t < count; the rows differ
    SWAP = 1  # CELLS in which two rows trade values; treating it as CELLS is correct
    RUN = 2  # unit[rows[0], c] = values[c], for every column c

cdef struct Move:
    int kind
    Py_ssize_t column
    Py_ssize_t count
    Py_ssize_t* rows  # the engine's buffer: room for every run
    double* values  # the engine's buffer: room for every run, or every factor
    Py_ssize_t candidate  # for RUN, a hint of which candidate the values are; see candidate_of

cdef inline void set_swap(
    Move* move, Py_ssize_t column, Py_ssize_t i, Py_ssize_t j, double at_i, double at_j
) noexcept nogil:
    """Describe the swap of rows i and j, which now hold at_i and at_j."""
    move.kind = SWAP
    move.column = column
    move.count = 2
    move.rows[0] = i
    move.rows[1] = j
    move.values[0] = at_j
    move.values[1] = at_i

# Any move as a list of cells: for t < cell_count, values[t] goes to (cell_row, cell_column).
cdef inline Py_ssize_t cell_count(const Move* move, Py_ssize_t factors) noexcept nogil:
    return factors if move.kind == RUN else move.count

cdef inline Py_ssize_t cell_row(const Move* move, Py_ssize_t t) noexcept nogil:
    return move.rows[0 if move.kind == RUN else t]

cdef inline Py_ssize_t cell_column(const Move* move, Py_ssize_t t) noexcept nogil:
    return t if move.kind == RUN else move.column

cdef inline void copy_move(const Move* move, Move* into, Py_ssize_t factors) noexcept nogil:
    """Copy a move into the buffers of `into`, which need as much room as the engine's."""
    cdef Py_ssize_t t
    into.kind, into.column, into.count = move.kind, move.column, move.count
    into.candidate = move.candidate
    for t in range(move.count):
        into.rows[t] = move.rows[t]
    for t in range(cell_count(move, factors)):
        into.values[t] = move.values[t]

cdef inline Py_ssize_t candidate_of(
    const Move* move, const double* pool, Py_ssize_t count, Py_ssize_t factors
) noexcept nogil:
    """Which row of the C-ordered `pool` a move brings in, or -1. O(1) if its hint is right."""
    cdef Py_ssize_t step, row, column
    for step in range(-1, count if move.kind == RUN else -1):
        row = step if step >= 0 else move.candidate
        if 0 <= row < count:
            column = 0
            while column < factors and pool[row * factors + column] == move.values[column]:
                column += 1
            if column == factors:
                return row
    return -1


# One search's view of a criterion. `context.unit` is the design as it stands.
cdef struct CriterionState:
    Header header
    void* state  # the first argument of every function below
    # Recompute everything from the design, and return the raw sum.
    double (*refresh)(void* state) except? NAN nogil
    # What the move would add to the raw sum. Must leave the state as it was.
    double (*delta)(void* state, const Move* move) except? NAN nogil
    # Take in the move just given to `delta`, before the design changes.
    # Return 0, or 1 to ask for a refresh once it has. NULL if nothing is cached.
    int (*commit)(void* state, const Move* move) except -1 nogil
    # The score of a raw sum, never decreasing in it. NULL if they are the same.
    double (*score)(void* state, double raw) except? NAN nogil
    # Write each run's share of the raw sum. Return 1, or 0 if there are none. May be NULL.
    int (*contributions)(void* state, double* out) except -1 nogil
    # Rough nanoseconds per delta, which sets the default budget. 0 if unknown.
    # Compute it from sizes: a measured time would make seeds irreproducible.
    double cost
    # Do as `refresh`, and write the raw sum's derivative by each continuous cell to
    # out[column * runs + run], and 0 for other cells. It lets a search leap. May be NULL.
    double (*slopes)(void* state, double* out) except? NAN nogil


# What a neighborhood says of a move that an optimizer built.
cdef enum:
    VETOED = 0
    ALLOWED = 1  # it keeps the structure, and `commit` can take it in
    UNSURE = 2  # the engine checks the structure, and starts a new state in place of `commit`

# One search's view of a neighborhood.
cdef struct NeighborhoodState:
    Header header
    void* state
    # Write a random move of `run` (of any run if -1) and return 1, or return 0 if this
    # draw found none. `reach`, in (0, 1], is the share of a factor's range to aim within.
    int (*propose)(
        void* state, Rng* rng, Py_ssize_t run, double reach, Move* move
    ) except -1 nogil
    # Take in an accepted move, before the design changes. NULL if nothing is cached.
    int (*commit)(void* state, const Move* move) except -1 nogil
    # The length of a run's list of moves. NULL, with `listed`, if there is no such list.
    Py_ssize_t (*count)(void* state, Py_ssize_t run) except -1 nogil
    # Write entry `index` of that list and return 1, or return 0 if it is no move just now.
    int (*listed)(void* state, Py_ssize_t run, Py_ssize_t index, Move* move) except -1 nogil
    # How many swaps' work its average move is, which shrinks the default budget. 0 counts as 1.
    double cost
    # Change `unit`, the design, to the one nearest `target` that the moves can reach, and take
    # that in. Both have contiguous columns. It lets a search leap. May be NULL.
    int (*rearrange)(void* state, const double* target, double* unit) except -1 nogil
    # Return VETOED, ALLOWED or UNSURE, and change nothing. The move's rows exist, differ and are
    # not fixed, and a trade of two values comes as a SWAP. NULL is always UNSURE, which is slow.
    int (*vet)(void* state, const Move* move) except -1 nogil


# What an optimizer drives. The engine keeps the budget and the best design seen.
cdef struct Search:
    Header header
    void* state
    Rng* rng
    Py_ssize_t runs
    Py_ssize_t factors
    Py_ssize_t fixed  # this many leading runs never move
    int64_t moves  # proposed so far
    double progress  # the share of the budget spent, from 0 to 1
    double raw  # the raw sum of the design as it stands
    double delta  # what the proposed move would add to it; infinite if it cannot be made
    # Propose a move and set `delta`. Return 1, or 0 once the search must stop.
    int (*propose)(Search* search, Py_ssize_t run, double reach) except -1 nogil
    int (*propose_listed)(Search* search, Py_ssize_t run, Py_ssize_t index) except -1 nogil
    # Make the move last proposed. Return 1, or 0 if it cannot be made.
    int (*accept)(Search* search) except -1 nogil
    # The length of a run's list of moves. Raises if the neighborhood has no lists.
    Py_ssize_t (*count)(Search* search, Py_ssize_t run) except -1 nogil
    int (*contributions)(Search* search, double* out) except -1 nogil
    # Move every continuous cell downhill at once, by about `step` of its range. Return 1 if that
    # lowered the raw sum, or 0, with the design as it was, if it did not or could not be tried.
    int (*leap)(Search* search, double step) except -1 nogil
    # The design as it stands, at unit[column * runs + run]. Every design below has this layout.
    const double* unit
    # The last proposal, until the next; its `count` is 0 if there is none. Keep it by copy_move.
    const Move* move
    # As `propose`, for a move of your own. If it is vetoed, `delta` is infinite.
    int (*propose_move)(Search* search, const Move* move) except -1 nogil
    # The score of a raw sum.
    double (*score)(Search* search, double raw) except? NAN nogil
    # Whether `propose_move` would take the move, or `restore` the design. They cost no budget.
    int (*allows_move)(Search* search, const Move* move) except -1 nogil
    int (*allows_unit)(Search* search, const double* unit) except -1 nogil
    # Write to `out` a design near `target` that the moves can reach. It costs no budget.
    int (*nearest)(Search* search, const double* target, double* out) except -1 nogil
    # Go to another design and set `raw`, for one move a run. Return 1, or 0, with nothing
    # changed, once the search must stop. Raises if the design is not allowed.
    int (*restore)(Search* search, const double* unit) except -1 nogil
    # Call optimizer(search, argument) on `share` of the budget, and on at most `moves` if that is
    # not 0. It sees `moves` and `progress` start from 0. Return 1, or 0 once the search must stop.
    int (*run)(
        Search* search, int (*optimizer)(Search* search, void* argument) except -1 nogil,
        void* argument, double share, int64_t moves,
    ) except -1 nogil


# A one-column kernel for PairProduct and PairSum. quincunx_kernel.h writes its
# loops from a formula. Lengths are multiples of LANES.
cdef enum:
    LANES = 8

cdef enum:
    SET = 0  # out[k] = scale * kernel(a, x[k])
    MULTIPLY = 1  # out[k] *= ...
    ADD = 2  # out[k] += ...

ctypedef void (*KernelRow)(
    const double* parameters, double a, const double* x, Py_ssize_t length,
    double scale, int mode, double* out,
) noexcept nogil
# With u = kernel(a, x[k]) and v = kernel(b, x[k]): the sum over k of
# p[k] (v / u - 1) + q[k] (u / v - 1), leaving out every NaN.
ctypedef double (*KernelSwap)(
    const double* parameters, double a, double b, const double* x, Py_ssize_t length,
    const double* p, const double* q,
) noexcept nogil
# With f the kernel, or its logarithm if `mode` is MULTIPLY: add weights[k] * df(a, x[k])/dx[k]
# to out[k], and return the sum over k of weights[k] * df(a, x[k])/da. `count` is any number.
ctypedef double (*KernelSlopes)(
    const double* parameters, double a, const double* x, Py_ssize_t count, int mode,
    const double* weights, double* out,
) noexcept nogil
ctypedef void (*Loop)() noexcept nogil
ctypedef const Loop* Loops  # those three, in order

cdef struct Kernel:
    Header header
    KernelRow row
    KernelSwap swap
    KernelSlopes slopes
    double parameters[8]


cdef inline void _release(object capsule) noexcept:
    Py_XDECREF(<PyObject*>PyCapsule_GetContext(capsule))

cdef inline object _wrap(Header* header, size_t size, const char* name, tuple held):
    header.version = VERSION
    header.size = <uint32_t>size
    capsule = PyCapsule_New(header, name, _release)
    PyCapsule_SetContext(capsule, <void*>held)
    Py_INCREF(held)
    return capsule

# Return one of these two from a part's `start(context)`. `owner` is the object that
# holds the struct: it becomes `state`, and the capsule keeps it alive.
cdef inline object wrap_criterion(CriterionState* table, object owner, object context):
    table.state = <void*>owner
    return _wrap(&table.header, sizeof(CriterionState), "quincunx.criterion", (owner, context))

cdef inline object wrap_neighborhood(NeighborhoodState* table, object owner, object context):
    table.state = <void*>owner
    return _wrap(
        &table.header, sizeof(NeighborhoodState), "quincunx.neighborhood", (owner, context)
    )

cdef inline object wrap_kernel(Loops loops, tuple parameters):
    """A kernel for PairProduct or PairSum, with up to eight numbers for its formula."""
    if len(parameters) > 8:
        raise ValueError(f"a kernel takes at most 8 parameters, not {len(parameters)}")
    cdef bytearray memory = bytearray(sizeof(Kernel))
    cdef Kernel* kernel = <Kernel*><char*>memory
    cdef Py_ssize_t t
    kernel.row = <KernelRow>loops[0]
    kernel.swap = <KernelSwap>loops[1]
    kernel.slopes = <KernelSlopes>loops[2]
    for t in range(len(parameters)):
        kernel.parameters[t] = parameters[t]
    return _wrap(&kernel.header, sizeof(Kernel), "quincunx.kernel", (memory, None))

cdef inline Search* open_search(object search) except NULL:
    """The struct behind the argument of an optimizer's `run`, valid until `run` returns."""
    capsule = search.capsule(VERSION, sizeof(Search))
    return <Search*>PyCapsule_GetPointer(capsule, "quincunx.search")

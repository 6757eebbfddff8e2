"""Move a design about with no criterion: at random, or toward a target.

Both use only the neighborhood's own moves, and so keep whatever those keep.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

cimport quincunx_api as qx

from .states cimport MoveBuffer, NeighborhoodHandle, rng_of

cdef enum:
    PATIENCE = 30  # fruitless draws in a row, for each cell, that end an approach


cdef inline int make_move(qx.NeighborhoodState* table, MoveBuffer buffer) except -1 nogil:
    if table.commit:
        table.commit(table.state, &buffer.move)
    buffer.apply(&buffer.move)
    return 0


def scramble(NeighborhoodHandle neighborhood not None, rng, int64_t draws):
    """Make random moves."""
    cdef qx.NeighborhoodState* table = &neighborhood.table
    cdef MoveBuffer buffer = MoveBuffer(neighborhood.context)
    cdef qx.Rng* source = rng_of(rng)
    cdef int64_t draw
    neighborhood.generator = rng
    with nogil:
        for draw in range(draws):
            if table.propose(table.state, source, -1, 1.0, &buffer.move):
                buffer.check(&buffer.move)
                make_move(table, buffer)
            if draw % 65536 == 65535:
                with gil:
                    PyErr_CheckSignals()


cdef bint is_nearer(MoveBuffer buffer, const double[::1, :] target) noexcept nogil:
    """Whether the buffer's move lowers the sum of squared gaps to the target."""
    cdef Py_ssize_t t, run, column
    cdef double before = 0, after = 0
    for t in range(qx.cell_count(&buffer.move, buffer.factors)):
        run, column = qx.cell_row(&buffer.move, t), qx.cell_column(&buffer.move, t)
        before += (buffer.unit[run, column] - target[run, column]) ** 2
        after += (buffer.move.values[t] - target[run, column]) ** 2
    return after < (1 - 1e-12) * before  # a gain that is only rounding could go round for ever


def approach(NeighborhoodHandle neighborhood not None, rng, const double[::1, :] target, running):
    """Bring the design near `target`, an array of its shape. Stop early if not `running()`."""
    cdef qx.NeighborhoodState* table = &neighborhood.table
    cdef MoveBuffer buffer = MoveBuffer(neighborhood.context)
    cdef qx.Rng* source = rng_of(rng)
    cdef int64_t draws = 0, gained_at = 0
    cdef int64_t patience = PATIENCE * (buffer.runs - buffer.fixed) * buffer.factors
    if table.rearrange:
        table.rearrange(table.state, &target[0, 0], &buffer.unit[0, 0])
        return
    neighborhood.generator = rng
    with nogil:
        while draws - gained_at < patience:
            draws += 1
            # Long moves cross the space, and short ones close the last gap.
            if table.propose(table.state, source, -1, 1.0 if draws & 64 else 0.05, &buffer.move):
                buffer.check(&buffer.move)
                if is_nearer(buffer, target):
                    make_move(table, buffer)
                    gained_at = draws
            if draws % 1024 == 0:
                with gil:
                    if not running():
                        break

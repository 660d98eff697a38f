from cpython.ref cimport PyObject

from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Step


cdef extern from "Python.h" nogil:
    # A tuple never changes, so reading it needs no GIL.
    PyObject *item "PyTuple_GET_ITEM"(PyObject *items, Py_ssize_t at)


cdef class Sweep(Step):
    cdef readonly tuple steps
    cdef readonly frozenset needs, draws, leaves_stale
    cdef Py_ssize_t n_steps
    cdef double times

    cdef int apply(self, State state) except -1 nogil

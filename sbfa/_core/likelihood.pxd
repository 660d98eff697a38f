from sbfa._core.state cimport State
from sbfa._core.step cimport Step


cdef class Likelihood(Step):
    cdef bint all_rows

    # Of the state last applied to.
    cdef readonly double log_det, log_likelihood, signal

from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Step


cdef class Likelihood(Step):
    # Of the state last applied to.
    cdef readonly double log_det, log_likelihood, signal

    # Set log_det and signal, and leave the factors' precision factorised in the scratch space.
    cdef int factorise_state(self, State state) except -1 nogil

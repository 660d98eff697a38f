from sbfa._core.shared.kernels cimport sbfa_random


cdef class Stream:
    cdef readonly object bit_generator
    cdef sbfa_random random

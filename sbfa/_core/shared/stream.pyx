"""A chain's random numbers."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport uint64_t

from sbfa._core.shared.kernels cimport sbfa_random_init


# The start of the struct that numpy documents for its capsule, so that building needs no numpy.
ctypedef struct bitgen_t:
    void *state
    uint64_t (*next_uint64)(void *state) noexcept nogil


cdef class Stream:
    """Draws from a numpy bit generator, which nothing else may use while a step runs."""

    def __init__(self, bit_generator):
        cdef bitgen_t *bits = <bitgen_t *>PyCapsule_GetPointer(
            bit_generator.capsule, "BitGenerator"
        )
        self.bit_generator = bit_generator
        sbfa_random_init(&self.random, bits.state, bits.next_uint64)

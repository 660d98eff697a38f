"""A chain's random numbers."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from numpy.random cimport bitgen_t

from sbfa._core.kernels cimport sbfa_random_init


cdef class Stream:
    """Draws from a numpy bit generator, which nothing else may use while a step runs."""

    def __init__(self, bit_generator):
        cdef bitgen_t *bits = <bitgen_t *>PyCapsule_GetPointer(
            bit_generator.capsule, "BitGenerator"
        )
        self.bit_generator = bit_generator
        sbfa_random_init(&self.random, bits.state, bits.next_uint64)

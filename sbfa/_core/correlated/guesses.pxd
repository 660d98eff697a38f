from sbfa._core.correlated.block cimport Block
from sbfa._core.correlated.block_posterior cimport BlockPosterior
from sbfa._core.shared.kernels cimport sbfa_random


# Give a block one more inner column: by a split if it has one, or else by a birth. False if there
# is no way to.
cdef bint grow(Block block, BlockPosterior posterior, sbfa_random *random) noexcept nogil

# Give it one fewer: the last two factors merge, or the last hands its loadings to the others.
cdef void shrink(Block block, bint merges, bint may_pair) noexcept nogil

"""The loop over sweeps, with parallel tempering where there is more than one rung."""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport exp
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

from sbfa._core.shared.kernels cimport sbfa_uniform
from sbfa._core.shared.likelihood cimport Likelihood
from sbfa._core.shared.model cimport BONUS_FREE_SIZE
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, Step
from sbfa._core.shared.sweep cimport item


cdef class Chain:
    """One state on each rung. Rung 0 is the posterior; rung i has shares[i] of its likelihood,
    and the loading bonus of its sweep's model. Sweeps must draw tau before they use it.

    Even and odd pairs of neighbours take turns to swap, which carries a state along the ladder
    far faster than random choices would (Syed and others, 2022).
    """

    cdef tuple sweeps, replicas
    cdef int n_rungs
    cdef const double[::1] shares, bonuses
    cdef int32_t[::1] replica_at
    cdef double[::1] log_likelihoods, rewarded_loadings
    cdef Likelihood likelihood, exact
    cdef readonly uint8_t[::1] cooling       # by rung: was at the hottest since it was at rung 0
    cdef readonly double[::1] swap_chances   # by pair of neighbours, summed over sweeps
    cdef readonly int64_t round_trips

    def __init__(self, Context context, sweeps, states, shares, cooling, swap_chances,
                 Likelihood exact=None):
        """`context` has the data whose likelihood the rungs share. Where they only stand in for
        the observations, rung 0 has the `exact` one, and keeps the further parameters.
        """
        self.exact = exact
        self.sweeps = tuple([<Step?>sweep for sweep in sweeps])
        self.replicas = tuple([<State?>state for state in states])
        self.n_rungs = len(sweeps)
        if not self.n_rungs == len(states) == len(shares) == len(cooling):
            raise ValueError("Each rung needs a sweep, a state and a share.")
        self.shares = np.array(shares, dtype=float)
        self.bonuses = np.array([(<Step>sweep).model.loading_bonus for sweep in self.sweeps])
        self.cooling = np.array(cooling, dtype=np.uint8)
        self.replica_at = np.arange(self.n_rungs, dtype=np.int32)
        self.log_likelihoods, self.rewarded_loadings = np.zeros((2, self.n_rungs))
        self.swap_chances = np.array(swap_chances, dtype=float).reshape(self.n_rungs - 1)
        self.likelihood = Likelihood(context)

    @property
    def states(self):
        """By rung."""
        return [self.replicas[replica] for replica in self.replica_at]

    def run(self, int64_t start, int64_t stop, Step recorder=None, int64_t thin=1):
        """Make sweeps start + 1 to stop, and record those whose number `thin` divides."""
        cdef int64_t sweep
        cdef int rung
        cdef bint recording = recorder is not None
        with nogil:
            for sweep in range(start + 1, stop + 1):
                for rung in range(self.n_rungs):
                    (<Step>item(<PyObject *>self.sweeps, rung)).apply(<State>self.state(rung))
                if self.n_rungs > 1:
                    self.swap(sweep % 2)
                if recording and sweep % thin == 0:
                    recorder.apply(<State>self.state(0))

    cdef inline PyObject *state(self, int rung) noexcept nogil:
        return item(<PyObject *>self.replicas, self.replica_at[rung])

    cdef int measure(self, int rung, State state) except -1 nogil:
        cdef int column
        if self.shares[self.n_rungs - 1] != self.shares[0] or self.exact is not None:
            self.likelihood.apply(state)
            self.log_likelihoods[rung] = self.likelihood.log_likelihood
        self.rewarded_loadings[rung] = 0
        for column in range(state.pattern.n_columns):
            self.rewarded_loadings[rung] += state.column_sizes[column] - BONUS_FREE_SIZE
        return 0

    cdef double correction(self, State cold, State hot) except? -1 nogil:
        """To the first swap's log ratio. The hot state gets the further parameters, in case."""
        memcpy(&hot.parameters[0], &cold.parameters[0], cold.parameters.shape[0] * sizeof(double))
        self.exact.apply(hot)
        cdef double gain = self.exact.log_likelihood
        self.exact.apply(cold)
        return gain - self.exact.log_likelihood - self.shares[0] * (
            self.log_likelihoods[1] - self.log_likelihoods[0]
        )

    cdef int swap(self, int parity) except -1 nogil:
        cdef int cold, hot
        cdef double chance, log_ratio
        for cold in range(self.n_rungs):
            self.measure(cold, <State>self.state(cold))
        for cold in range(self.n_rungs - 1):
            hot = cold + 1
            log_ratio = (
                (self.shares[cold] - self.shares[hot])
                * (self.log_likelihoods[hot] - self.log_likelihoods[cold])
                + (self.bonuses[cold] - self.bonuses[hot])
                * (self.rewarded_loadings[hot] - self.rewarded_loadings[cold])
            )
            if cold == 0 and self.exact is not None:
                log_ratio += self.correction(<State>self.state(0), <State>self.state(1))
            chance = exp(min(log_ratio, 0.0))
            self.swap_chances[cold] += chance
            if cold % 2 == parity and sbfa_uniform(self.likelihood.random) < chance:
                self.replica_at[cold], self.replica_at[hot] = (
                    self.replica_at[hot], self.replica_at[cold]
                )
                self.cooling[cold], self.cooling[hot] = self.cooling[hot], self.cooling[cold]
        self.round_trips += self.cooling[0]
        self.cooling[0] = False
        self.cooling[self.n_rungs - 1] = True
        return 0

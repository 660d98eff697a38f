"""The observations as they are, for the steps that make normal rows without gaps of them."""

import numpy as np

cimport cython
from libc.string cimport memcpy

from sbfa._core.shared.data cimport Data
from sbfa._core.shared.kernels cimport sbfa_add_multiple, sbfa_padded
from sbfa._core.shared.model cimport Model
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, Step


@cython.final
cdef class Table:
    def __init__(self, Model model, values, design, int n_turned, double turned_count, items):
        """`values` is (row, variable), with NaN in the gaps and like rows together.

        Its first `n_turned` rows stand for `turned_count` observations. `items` are the ordinal
        variables.
        """
        self.n_rows, self.n_variables = values.shape
        self.n_terms, self.width = design.shape[1], sbfa_padded(self.n_rows)
        gaps, length = np.isnan(values), self.width + sbfa_padded(1)
        self.values = np.zeros((self.n_variables, length))
        self.design = np.zeros((self.n_terms + 1, length))
        np.copyto(np.asarray(self.values).T[:self.n_rows], values, where=~gaps)
        np.asarray(self.design)[:self.n_terms, :self.n_rows] = design.T
        self.residuals = Data(np.broadcast_to(1.0, values.shape), self.n_rows)
        self.roots = np.ones(length)

        differs = (gaps[n_turned + 1:] != gaps[n_turned:self.n_rows - 1]).any(axis=1)
        firsts = n_turned + np.flatnonzero(np.concatenate([[True], differs]))
        self.n_groups = len(firsts) + 1
        self.group_rows = np.concatenate([[0], firsts, [self.n_rows]], dtype=np.int32)
        self.group_counts = np.concatenate([[turned_count], np.diff(self.group_rows)[1:]])
        lacking = gaps[firsts]
        self.group_missing = np.concatenate([[0, 0], lacking.sum(axis=1).cumsum()], dtype=np.int32)
        self.missing = np.concatenate([lacking.nonzero()[1], [0]], dtype=np.int32)

        self.coefficients = _place(model, "coefficients")
        self.freedom = _place(model, "degrees_of_freedom")
        latent = np.full(self.n_variables, -1, dtype=np.intp)
        latent[items] = _place(model, "latent") + self.n_rows * np.arange(len(items))
        self.latent = latent

    cdef void subtract(self, State state) noexcept nogil:
        cdef int variable, term, group, at, row
        cdef double *out
        for variable in range(self.n_variables):
            out = &self.residuals.values[variable, 0]
            memcpy(out, &self.values[variable, 0], self.width * sizeof(double))
            if self.latent[variable] >= 0:
                memcpy(out, &state.parameters[self.latent[variable]], self.n_rows * sizeof(double))
            for term in range(self.n_terms):
                sbfa_add_multiple(
                    self.width,
                    -state.parameters[self.coefficients + term * self.n_variables + variable],
                    &self.design[term, 0], out,
                )
        for group in range(self.n_groups):
            for at in range(self.group_missing[group], self.group_missing[group + 1]):
                for row in range(self.group_rows[group], self.group_rows[group + 1]):
                    self.residuals.values[self.missing[at], row] = 0


cdef class TableStep(Step):
    leaves_stale = frozenset({"factors"})

    def __init__(self, Context context, Table table):
        super().__init__(context)
        self.table = table


def _place(Model model, name):
    return model.place(name).start if name in model.parameters else -1

"""Minus twice the normal log likelihood of a covariance, up to a constant."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from sbfa._data.normal_em import Batch, gap_batches
from sbfa._data.prepared import PreparedData
from sbfa._data.rows import Rows
from sbfa._model.implied.stack import Stack
from sbfa._support.types import Floats


@dataclass(frozen=True, eq=False)
class Deviance:
    products: Floats
    """Of all rows, with zeros in their gaps."""
    n_rows: float
    incomplete: Floats
    batches: list[Batch]

    @staticmethod
    def of_matrix(covariance: Floats, n_rows: float) -> "Deviance":
        return Deviance(n_rows * covariance, n_rows, covariance[:0], [])

    @staticmethod
    def of_rows(data: PreparedData) -> "Deviance":
        """Of their observed cells."""
        values, batches = np.nan_to_num(data.incomplete), gap_batches(Rows.of(data.incomplete))
        products = data.root.T @ data.root + values.T @ values
        return Deviance(products, data.n_obs, values, list(batches))

    def __call__(self, covariance: Floats) -> float:
        factor = cho_factor(covariance)
        log_det = 2 * np.log(np.diag(factor[0])).sum()
        return self._given(cho_solve(factor, np.eye(len(covariance))), log_det)

    def of_each(self, stack: Stack) -> Floats:
        by_block = (map(self._given, each.inverses(), each.log_dets()) for each in stack.blocks())
        return np.array([value for values in by_block for value in values])

    def _given(self, precision: Floats, log_det: float) -> float:
        total = self.n_rows * log_det + np.vdot(precision, self.products)
        # The observed cells' inverse covariance is a Schur complement in the precision.
        pulls = self.incomplete @ precision
        for batch in self.batches:
            blocks = precision[batch.gaps[:, :, None], batch.gaps[:, None, :]]
            own = pulls[batch.rows[:, None], batch.gaps[batch.pattern]]
            total += batch.weights @ np.linalg.slogdet(blocks)[1]
            total -= np.einsum("ti,tij,tj->", own, np.linalg.inv(blocks)[batch.pattern], own)
        return float(total)

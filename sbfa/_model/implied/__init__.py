"""The covariance that a draw implies, L Phi L' + Psi. No other Python code builds it."""

from sbfa._model.implied.batches import (
    BLOCK_CELLS,
    among,
    blocks,
    common_variances,
    contributions,
    mean_covariance,
    pair_correlations,
    per_variable,
    standardised,
    structure_columns,
)
from sbfa._model.implied.conditional import Block, Conditional, split_into_blocks
from sbfa._model.implied.covariance import Implied

__all__ = [
    "BLOCK_CELLS",
    "Block",
    "Conditional",
    "Implied",
    "among",
    "blocks",
    "common_variances",
    "contributions",
    "mean_covariance",
    "pair_correlations",
    "per_variable",
    "split_into_blocks",
    "standardised",
    "structure_columns",
]

"""Prepare data that come as a covariance or correlation matrix."""

import re
from collections.abc import Sized
from typing import Any

import numpy as np
import pandas as pd

from sbfa._data.cells import read_cells, stray_text_error
from sbfa._data.interpret import is_output, renaming_note
from sbfa._data.observations import noted, readers_notes
from sbfa._data.prepared import PreparedData
from sbfa._data.rows import Rows, triangle
from sbfa._data.screening import Screened
from sbfa._data.screening.redundant import redundant_columns
from sbfa._data.screening.sheet import Sheet, require_rows, require_variables
from sbfa._data.sources import distinct_labels, dropped_from, open_source
from sbfa._reading import read_printed
from sbfa._reading.conventions.matrices import doubtful_diagonal
from sbfa._support.checks import whole_number
from sbfa._support.errors import DataError
from sbfa._support.memory import require_memory
from sbfa._support.types import Floats
from sbfa._support.wording import counted, named, quoted

_ROUNDING = 2e-6
"""Of a correlation, in single precision or with six decimals."""
_WIDEST_PRINTED = 300


def prepare_covariance(matrix: Any, n_obs: int | None, *, standardize: bool) -> PreparedData:
    """Prepare a sample covariance (divisor n_obs - 1), given in full or as one triangle."""
    if _is_printed(matrix):
        matrix = read_printed(matrix)
    if n_obs is None and (n_obs := stated_size(matrix)) is None:
        raise TypeError("Give n_obs, the number of observations behind the matrix.")
    n_obs = whole_number("n_obs", n_obs, 1)
    require_rows(n_obs)
    values, given_labels = _square(_padded(matrix))
    labels, notes = distinct_labels(given_labels), list(renaming_note(given_labels))
    values = _symmetric(_with_diagonal(values, notes), labels, notes)
    notes += doubtful_diagonal(values)
    positions = _varying(values, labels, notes)
    require_variables(len(positions), notes)
    root = _root(values[np.ix_(positions, positions)], labels[positions], n_obs)

    # Centred rows, reduced: the constant has a row to itself.
    ones = np.append(np.sqrt(n_obs), np.zeros(len(root)))
    rows = Rows(ones, np.vstack([np.zeros(len(positions)), root]))
    sheet = Sheet(labels[positions], rows, np.arange(len(positions)), root[:0], pd.RangeIndex(0))
    screened = Screened(sheet, notes)
    screened.apply(redundant_columns)
    kept = positions[screened.sheet.stored_at]
    scale = np.sqrt(np.diag(values)[kept]) if standardize else np.ones(len(kept))
    root = np.ascontiguousarray(triangle(root[:, screened.sheet.stored_at] / scale))
    prepared = PreparedData(
        variables=labels if len(kept) == len(labels) else labels[kept],
        n_obs=n_obs,
        mean=np.zeros(len(kept)),
        scale=scale,
        root=root,
        incomplete=np.empty((0, len(kept))),
        expected_root=root,
        observations=None,
        notes=readers_notes(matrix),
        dropped=dropped_from(labels, labels[kept]),
    )
    return noted(prepared, *notes)


def stated_size(matrix: Any) -> int | None:
    """The number of observations that `read_table` found beside this matrix."""
    if not isinstance(matrix, pd.DataFrame) or not matrix.index.equals(matrix.columns):
        return None
    return matrix.attrs.get("sbfa_n_obs")


def _is_printed(matrix: Any) -> bool:
    """Whether it has the stars, dashes or further rows of a table that pandas read as it stood."""
    if not isinstance(matrix, pd.DataFrame) or matrix.shape[1] > _WIDEST_PRINTED:
        return False
    worded = (column for _, column in matrix.iloc[:, 1:].items() if column.dtype.kind not in "biuf")
    cells = (cell for column in worded for cell in column if isinstance(cell, str))
    return is_output(matrix) or any(re.search(r"[*(\u2014\u2212]", cell) for cell in cells)


def _padded(matrix: Any) -> Any:
    """Fill out a triangle typed as rows of growing or shrinking length."""
    if not isinstance(matrix, list | tuple) or not all(isinstance(row, Sized) for row in matrix):
        return matrix
    size, lengths = len(matrix), [len(row) for row in matrix]
    if lengths == list(range(1, size + 1)):
        return [[*row, *[np.nan] * (size - len(row))] for row in matrix]
    if lengths == list(range(size, 0, -1)):
        return [[*[np.nan] * (size - len(row)), *row] for row in matrix]
    return matrix


def _square(matrix: Any) -> tuple[Floats, pd.Index]:
    """The numbers, with the rows in the order of the columns, and the variables' labels."""
    source = open_source(matrix)
    labels = source.labels
    require_memory(
        8 * 8 * len(labels) ** 2,
        f"A matrix of {counted(len(labels), 'variable')}",
        "Pass the observations instead.",
    )
    frame = source.frame()
    if len(labels) == len(frame) + 1 and read_cells(frame.iloc[:, :1]).n_other[0] == len(frame):
        frame, labels = frame.iloc[:, 1:].set_axis(pd.Index(frame.iloc[:, 0])), labels[1:]
    if len(frame) != len(labels):
        raise DataError(
            f"A covariance matrix must be square, but this one has {counted(len(frame), 'row')} "
            f"and {counted(len(labels), 'column')}. For observations, use Sampler(data)."
        )
    cells = read_cells(frame)
    for column, example in cells.first_other.items():
        raise stray_text_error(labels[column], example)
    values, index = cells.values, frame.index
    numbered = pd.api.types.is_integer_dtype(index)
    if not numbered and pd.api.types.is_integer_dtype(labels):
        labels = index.rename(None) if index.nlevels == 1 else index
    elif not isinstance(index, pd.RangeIndex) and index.is_unique and set(index) == set(labels):
        values = values[index.get_indexer(labels)]
    return values, labels


def _with_diagonal(values: Floats, notes: list[str]) -> Floats:
    if not np.isnan(np.diag(values)).all() or (np.abs(values) > 1).any():
        return values
    notes.append("The diagonal of the matrix is blank, and is taken to be that of correlations: 1.")
    return np.where(np.eye(len(values), dtype=bool), 1.0, values)


def _symmetric(values: Floats, labels: pd.Index, notes: list[str]) -> Floats:
    upper = np.triu(np.ones(values.shape, dtype=bool), 1)
    for side, name in ((upper, "upper"), (upper.T, "lower")):
        if (values[side] == 0).all() and np.nan_to_num(values[side.T]).any():
            notes.append(f"The matrix has zeros for its {name} triangle, so the other is used.")
            values = np.where(side, np.nan, values)
    values = np.where(np.isnan(values), values.T, values)
    unit = np.sqrt(np.abs(np.diag(values)))
    for row, column in np.argwhere(np.abs(values - values.T) > _ROUNDING * np.outer(unit, unit)):
        raise DataError(
            f"The matrix is not symmetric: it has {values[row, column]:g} in row "
            f"{quoted(labels[row])}, column {quoted(labels[column])}, and {values[column, row]:g} "
            "opposite. Correct it, or leave one triangle blank."
        )
    return (values + values.T) / 2


def _varying(values: Floats, labels: pd.Index, notes: list[str]) -> np.ndarray:
    """A constant has zero covariances, and correlations that are all undefined."""
    variances = np.diag(values)
    off_diagonal = np.where(np.eye(len(values), dtype=bool), np.nan, values)
    blank = np.isnan(off_diagonal).all(axis=0)
    constant = blank | ((variances == 0) & ~np.nan_to_num(off_diagonal).any(axis=0))
    if constant.any():
        number = counted(constant.sum(), "constant or empty variable")
        notes.append(f"Dropped {number}: {named(labels[constant])}.")
    if (impossible := ~constant & ~(variances > 0)).any():
        raise DataError(
            f"The diagonal must hold positive variances, but does not for "
            f"{named(labels[impossible])}. For correlations it holds ones."
        )
    for row, column in np.argwhere(np.isnan(values) & np.outer(~constant, ~constant)):
        raise DataError(
            f"The matrix has no entry for {quoted(labels[row])} with {quoted(labels[column])}. "
            "Fill it in, drop one of the two, or pass the observations, which may have gaps."
        )
    return np.flatnonzero(~constant)


def _root(covariance: Floats, labels: pd.Index, n_obs: int) -> Floats:
    """At most n_obs - 1 rows with the cross-products of the centred observations."""
    size, deviation = len(covariance), np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(deviation, deviation)
    for row, column in np.argwhere(np.abs(correlation) > 1 + _ROUNDING):
        raise DataError(
            f"The matrix is not positive definite: {quoted(labels[row])} and "
            f"{quoted(labels[column])} would have a correlation of {correlation[row, column]:.6g}. "
            "Check that entry, and that the diagonal holds variances."
        )
    eigenvalues, vectors = np.linalg.eigh(correlation)
    tolerance = _ROUNDING * np.sqrt(size)
    if eigenvalues[0] < -tolerance:
        involved = labels[np.argsort(-np.abs(vectors[:, 0]))[:3]]
        raise DataError(
            f"The matrix is not positive definite, so no data have it: as correlations, its "
            f"smallest eigenvalue is {eigenvalues[0]:.3g}, mostly from {named(involved)}. The "
            "usual causes are a mistyped entry, reliabilities on the diagonal, coarse rounding, "
            "pairwise deletion of missing values and polychoric correlations. Correct it, or pass "
            "the observations, which may have gaps."
        )
    if (rank := int((eigenvalues > tolerance).sum())) >= n_obs:
        raise DataError(
            f"The matrix has rank {rank}, which takes at least {rank + 1} observations, but n_obs "
            f"is {n_obs}. Check n_obs; if the matrix was rounded, pass it in full precision."
        )
    noise = max(-2 * eigenvalues[0], size * np.finfo(float).eps)
    leading = np.flatnonzero(eigenvalues > noise)[-(n_obs - 1) :]
    return (vectors[:, leading] * np.sqrt((n_obs - 1) * eigenvalues[leading])).T * deviation

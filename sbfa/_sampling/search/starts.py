"""Where chains start."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from sbfa._data.prepared import PreparedData
from sbfa._model.identification import counting_rule
from sbfa._model.settings import Settings
from sbfa._sampling.chains import Point
from sbfa._sampling.target import Target, sample_variances
from sbfa._support.types import Flags, Floats

_PAPER_TRIES = 100
_PAPER_DENSITY = 0.5
_PAPER_FIRST_ROWS = 5

# Multiples of the number of factors that the eigenvalues suggest, for one chain after another.
_SPREAD = (1.0, 1.6, 1.3, 0.8)
_ROTATION_STEPS = 30


def starting_points(
    data: PreparedData, target: Target, generators: list[np.random.Generator]
) -> list[Point]:
    variances, settings = sample_variances(data), target.settings
    if settings.moves == "paper":
        # Loadings this small make the first factors a draw from their prior.
        standardised = [
            1e-8 * _random_pattern(data.n_variables, settings, chain, rng)
            for chain, rng in enumerate(generators)
        ]
    else:
        axes, suggested = _principal_axes(data.expected_root / np.sqrt(variances), data.n_obs)
        standardised = [
            _sparse_axes(axes, suggested, data.n_obs, settings, chain, rng)
            for chain, rng in enumerate(generators)
        ]
    return [
        Point(
            loadings * np.sqrt(variances)[:, None],
            np.maximum(1 - (loadings**2).sum(axis=1), 0.1) * variances,
            np.full(loadings.shape[1], target.slab_mean),
            np.zeros(loadings.shape[1]),
        )
        for loadings in standardised
    ]


def _random_pattern(n_rows: int, settings: Settings, chain: int, rng: np.random.Generator) -> Flags:
    """The paper's start: few columns or all of them, half full, and identified if possible."""
    most = settings.max_factors
    n_columns = (min(2, most), most)[chain] if chain < 2 else int(rng.integers(most)) + 1
    n_columns = settings.n_factors or n_columns
    reserved = max(int(_PAPER_DENSITY * n_rows), settings.max_spurious)
    # Where the reserved rows leave no room, this is the triangular start.
    lowest = np.maximum(n_rows - reserved - 1 - 2 * np.arange(n_columns, 0, -1), range(n_columns))
    lowest[0] = min(lowest[0], _PAPER_FIRST_ROWS - 1)
    rows = np.arange(n_rows)[:, None]
    for _ in range(_PAPER_TRIES):
        leaders = np.empty(0, dtype=int)
        for limit in lowest:
            leaders = np.append(leaders, rng.choice(np.setdiff1d(range(limit + 1), leaders)))
        pattern = (rows == leaders) | (rows > leaders) & (
            rng.random((n_rows, n_columns)) < _PAPER_DENSITY
        )
        if counting_rule(pattern):
            return pattern
    return pattern | (rows > leaders) & (rows <= leaders + 3)


def _principal_axes(root: Floats, n_obs: int) -> tuple[Floats, int]:
    """Loadings on the principal components, and how many pass Marchenko and Pastur's edge."""
    eigenvalues, vectors = np.linalg.eigh(root @ root.T / (n_obs - 1))
    edge = (1 + np.sqrt(root.shape[1] / n_obs)) ** 2
    return root.T @ vectors[:, ::-1] / np.sqrt(n_obs - 1), int((eigenvalues > edge).sum())


def _sparse_axes(
    axes: Floats,
    suggested: int,
    n_obs: int,
    settings: Settings,
    chain: int,
    rng: np.random.Generator,
) -> Floats:
    n_columns = min(round(_SPREAD[chain % len(_SPREAD)] * (suggested + 1)), settings.max_factors)
    n_columns = settings.n_factors or n_columns
    # With fewer rows than factors there are too few axes.
    lacking = max(n_columns - axes.shape[1], 0) if settings.n_factors else 0
    axes = np.hstack([axes[:, :n_columns], 0.01 * rng.standard_normal((len(axes), lacking))])
    # Varimax spreads a general factor over the others, and quartimax keeps it: try both.
    rotated = _orthomax(axes, chain % 2, rng)
    is_clear = np.abs(rotated) >= max(2.5 / np.sqrt(n_obs), 0.1)
    loadings = admissible(rotated * is_clear, settings)
    if settings.n_factors and not (loadings.shape[1] == n_columns and counting_rule(loadings != 0)):
        return _with_every_column(rotated, settings)
    return loadings


def _with_every_column(loadings: Floats, settings: Settings) -> Floats:
    """Each column keeps two rows to itself, and shares the rest. That is always identified."""
    n_columns = loadings.shape[1]
    if settings.leader_rule == "any-order":
        rows, places = linear_sum_assignment(np.tile(np.abs(loadings), 2), maximize=True)
    else:
        rows = places = np.arange(2 * n_columns)
    loadings = np.where(loadings == 0, 0.01, loadings)
    loadings[rows] *= np.eye(n_columns)[places % n_columns]
    return loadings


def _orthomax(loadings: Floats, gamma: float, rng: np.random.Generator) -> Floats:
    rotated = loadings @ np.linalg.qr(rng.standard_normal((loadings.shape[1],) * 2))[0]
    for _ in range(_ROTATION_STEPS):
        squares = rotated * rotated
        gradient = loadings.T @ (rotated * (squares - gamma * squares.mean(axis=0)))
        left, _, right = np.linalg.svd(gradient)
        rotated = loadings @ (left @ right)
    return rotated


def admissible(loadings: Floats, settings: Settings) -> Floats:
    """With the fewest changes that bring the pattern into the prior's support."""
    if settings.correlated:
        return _with_markers(loadings)
    if settings.leader_rule == "any-order":
        return _peeled(loadings)
    return _with_leaders(loadings, settings)


def _peeled(loadings: Floats) -> Floats:
    """Let the row that loses least by it lead one of the remaining columns, again and again."""
    waiting = np.flatnonzero(loadings.any(axis=0))
    while len(waiting):
        squares = loadings[:, waiting] ** 2
        largest = squares.max(axis=1)
        if not largest.any():
            break
        lost = np.where(largest > 0, squares.sum(axis=1) - largest, np.inf)
        row = np.lexsort((-largest, lost))[0]
        waiting = np.delete(waiting, squares[row].argmax())
        loadings[row, waiting] = 0
    return loadings[:, np.count_nonzero(loadings, axis=0) >= 3]


def _with_markers(loadings: Floats) -> Floats:
    """Give each column the row that is most nearly its own, and drop the short ones."""
    squares = loadings**2
    purity = squares**2 / (squares.sum(axis=1, keepdims=True) + 1e-100) ** 1.5
    rows, columns = linear_sum_assignment(purity, maximize=True)
    markers = np.zeros_like(loadings)
    markers[rows, columns] = loadings[rows, columns]
    loadings[rows] = markers[rows]
    return loadings[:, markers.any(axis=0) & (np.count_nonzero(loadings, axis=0) >= 3)]


def _with_leaders(loadings: Floats, settings: Settings) -> Floats:
    """Let each row lead only its strongest new column, and drop the columns that remain short."""
    waiting = np.ones(loadings.shape[1], dtype=bool)
    in_order = []
    for row in loadings:
        if not waiting.any():
            break
        strength = np.abs(row) * waiting
        if strength.any():
            in_order.append(int(strength.argmax()))
            waiting[in_order[-1]] = False
            row[waiting] = 0
    kept: list[int] = []
    for column in reversed(in_order):
        rows = np.flatnonzero(loadings[:, column])
        lowest = len(loadings) - settings.max_spurious - 3 - 2 * len(kept)
        if len(rows) >= 3 and (settings.leader_rule == "distinct" or rows[0] <= lowest):
            kept.append(column)
    return loadings[:, kept]

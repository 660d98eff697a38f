"""The observations where they are not simply normal rows, and the steps that make them so."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr

from sbfa._core.observations.completion import Compress, DrawCoefficients, SubtractMeans
from sbfa._core.observations.gaps import FillGaps, ObservedLikelihood
from sbfa._core.observations.ordinal import DrawLatent, Standardised
from sbfa._core.observations.population import FillFromPopulation, KeepCompleted
from sbfa._core.observations.sample_size import DrawSampleSize
from sbfa._core.observations.table import Table
from sbfa._core.observations.tails import DrawWeights
from sbfa._core.shared.step import Context, Step
from sbfa._core.shared.sweep import Sweep
from sbfa._data.heavy_tails import FREEDOM_RATE, FREEDOM_SHAPE, LEAST_FREEDOM
from sbfa._data.prepared import Ordinal, PreparedData
from sbfa._data.rows import at_most_square, distinct_rows
from sbfa._model.settings import ModelError, Settings
from sbfa._sampling.model_error import SampleSizes, counted_as, sample_sizes
from sbfa._support.types import Flags, Floats, Integers

THRESHOLD_DEVIATION = 10.0
"""Of the free thresholds' normal prior, in latent deviations."""
COEFFICIENT_DEVIATION = 5.0
"""In residual deviations. Only ordinal items need a proper prior: a covariate may separate them."""
_VARIABLES_PER_ROW = 128
"""With more variables than this, compressing pays only for rows that outnumber them as often."""


@dataclass(frozen=True, eq=False)
class Items:
    """The ordinal variables, as `DrawLatent` takes them."""

    items: Integers
    starts: Integers
    codes: Integers
    is_free: Flags
    stiffness: Floats
    prior_deviation: float = THRESHOLD_DEVIATION


@dataclass(frozen=True, eq=False)
class Observations:
    """On the fitted scale, with rows that lack the same cells together."""

    values: Floats
    design: Floats
    n_turned: int
    """The first rows are complete and normal, and stand for `turned_count` observations."""
    turned_count: int
    parameters: dict[str, Floats] = field(default_factory=dict)
    """Where the further parameters start."""
    items: Items | None = None
    freedom_prior: tuple[float, float, float] = (FREEDOM_SHAPE, FREEDOM_RATE, LEAST_FREEDOM)

    @property
    def n_obs(self) -> int:
        return len(self.values) - self.n_turned + self.turned_count

    @property
    def recorded(self) -> tuple[str, ...]:
        """The means of normal rows with gaps are known well enough beforehand."""
        if self.design.shape[1] <= 1 and len(self.parameters) <= 1:
            return ()
        return tuple(name for name in self.parameters if name != "latent")

    def room(self) -> Floats:
        """Ones wherever the completed rows, or their triangle, can be other than zero."""
        n_rows, width = self.values.shape
        if n_rows > width * max(width / _VARIABLES_PER_ROW, 1) + self.design.shape[1]:
            return np.tri(width).T
        return np.ones((n_rows, width))

    def steps(self, context: Context) -> list[Step]:
        table = self._table(context)
        steps: list[Step] = [SubtractMeans(context, table)]
        if "degrees_of_freedom" in self.parameters:
            steps.append(DrawWeights(context, table, *self.freedom_prior))
        if np.isnan(self.values).any():
            steps.append(FillGaps(context, table))
        if self.items:
            steps.append(DrawLatent(context, table, **vars(self.items)))
        if "coefficients" in self.parameters:
            steps.append(DrawCoefficients(context, table))
        return [*steps, Compress(context, table)]

    def likelihood(self, context: Context) -> ObservedLikelihood | None:
        """Of all observed cells. With ordinal items it has no closed form."""
        return None if self.items else ObservedLikelihood(context, self._table(context))

    def recording(self, context: Context, recorder: Step) -> Step:
        if not self.items:
            return recorder
        table = self._table(context)
        return Standardised(context, table, self.items.items, self.items.starts, recorder)

    def _table(self, context: Context) -> Table:
        items = self.items.items if self.items else np.zeros(0, dtype=int)
        return Table(
            context.model, self.values, self.design, self.n_turned, self.turned_count, items
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class UnderModelError(Observations):
    """Normal rows with gaps. Their completed covariance has the model error."""

    sizes: SampleSizes
    pace: float
    """The share of the sweeps that complete the rows anew."""

    @property
    def recorded(self) -> tuple[str, ...]:
        return "effective_rows", "model_error"

    def room(self) -> Floats:
        return np.tri(self.values.shape[1]).T

    def steps(self, context: Context) -> list[Step]:
        table = self._table(context)
        kinds = SubtractMeans, FillFromPopulation, Compress
        completion = [*(kind(context, table) for kind in kinds), KeepCompleted(context)]
        return [Sweep(context, completion, times=self.pace), DrawSampleSize(context, *self.sizes)]


def needs_completion(data: PreparedData, settings: Settings) -> bool:
    """Otherwise one covariance matrix is all that the sampler sees."""
    if settings.model_error is not None:
        return data.has_uneven_gaps
    return bool(len(data.incomplete) or data.ordinal or data.tails)


def observations_of(data: PreparedData, settings: Settings) -> Observations | None:
    if not needs_completion(data, settings):
        return None
    if settings.model_error is not None:
        return _under_model_error(data, settings.model_error)
    if data.observations is None or data.is_plain:
        return _with_gaps(data, settings.centring_costs_row)
    own = data.observations.to_numpy()
    values = (own - data.mean) / data.scale
    design, effects = np.ones((data.n_obs, 1)), np.zeros((1, data.n_variables))
    if data.covariates:
        design = data.covariates.with_intercept
        effects = np.vstack([effects, data.covariates.effects])
    parameters = {"coefficients": effects}
    if data.tails:
        parameters["degrees_of_freedom"] = np.array([data.tails.freedom])
    order = _by_gaps(values)
    values, design = values[order], design[order]
    if data.ordinal:
        return _with_items(values, design, parameters, data.ordinal, data.ordinal.codes(own[order]))
    if data.tails:
        return Observations(values, design, 0, 0, parameters)
    rows, n_complete = np.column_stack([values, design]), data.n_complete
    turned = at_most_square(rows[:n_complete])
    values, design = np.hsplit(np.vstack([turned, rows[n_complete:]]), [data.n_variables])
    return Observations(values, design, len(turned), n_complete, parameters)


def _by_gaps(values: Floats) -> Integers:
    missing = np.isnan(values)
    return np.lexsort((distinct_rows(missing)[1], missing.sum(axis=1)))


def _with_gaps(data: PreparedData, has_intercept: bool) -> Observations:
    """The complete rows may no longer be at hand, but their root is."""
    incomplete, ones = data.incomplete[_by_gaps(data.incomplete)], data.complete_ones
    if ones is None or not has_intercept:
        values = np.vstack([data.root, incomplete])
        return Observations(values, values[:, :0], len(data.root), data.n_complete)
    values = np.vstack([np.pad(data.root, [(0, len(ones) - len(data.root)), (0, 0)]), incomplete])
    design = np.r_[ones, np.ones(len(incomplete))][:, None]
    parameters = {"coefficients": np.zeros(data.n_variables)}
    return Observations(values, design, len(ones), data.n_complete, parameters)


def _under_model_error(data: PreparedData, model_error: ModelError) -> UnderModelError:
    rows, count = _with_gaps(data, has_intercept=True), counted_as(data, data.n_obs, 0)
    sizes = sample_sizes(np.eye(data.n_variables) * np.sqrt(count), count, model_error)
    parameters: dict[str, Floats] = rows.parameters | {
        "effective_rows": sizes.sizes[:1],
        "model_error": sizes.errors[:1],
        "completed": np.linalg.cholesky(data.expected_root.T @ data.expected_root).astype(float),
    }
    # The less a covariance owes to the gaps, the less it gains from drawing them often.
    pace = 1 - data.least_overlap
    return UnderModelError(**vars(replace(rows, parameters=parameters)), sizes=sizes, pace=pace)


def _with_items(
    values: Floats, design: Floats, parameters: dict[str, Floats], ordinal: Ordinal, codes: Integers
) -> Observations:
    """The coefficients' prior is a few rows of zeros, put first."""
    n_terms = design.shape[1]
    values[:, ordinal.items] = np.where(codes < 0, np.nan, 0)
    values = np.pad(values, [(n_terms, 0), (0, 0)])
    design = np.vstack([np.eye(n_terms) / COEFFICIENT_DEVIATION, design])
    codes = np.pad(codes.T, [(0, 0), (n_terms, 0)], constant_values=-1)
    thresholds = np.split(ordinal.thresholds.copy(), ordinal.starts[1:-1])
    latent, is_free, stiffness = np.zeros(codes.shape), [], []
    for at, (own, cells) in enumerate(zip(thresholds, codes, strict=True)):
        counts = np.bincount(cells[cells >= 0], minlength=len(own) + 1)
        is_free.append(~np.isin(np.arange(len(own)), _anchors(own)))
        stiffness.append(counts * (1 + np.r_[0, 1 / np.diff(own) ** 2, 0]) + 1)
        if len(own) == 1:
            parameters["coefficients"][0, ordinal.items[at]], own[0] = -own[0], 0
        latent[at] = np.r_[own[0] - 0.6, (own[1:] + own[:-1]) / 2, own[-1] + 0.6, 0][cells]
    parameters |= {"thresholds": np.concatenate(thresholds), "latent": latent}
    items = Items(ordinal.items, ordinal.starts, codes, np.hstack(is_free), np.hstack(stiffness))
    return Observations(values, design, n_terms, n_terms, parameters, items)


def _anchors(thresholds: Floats) -> list[int]:
    """The two whose distance the data tell best, relative to its size."""
    clipped = thresholds.clip(-5, 5)
    variances = ndtr(clipped) * ndtr(-clipped) * np.exp(clipped**2)
    precision = np.subtract.outer(thresholds, thresholds) ** 2 / np.add.outer(variances, variances)
    return list(divmod(int(precision.argmax()), len(thresholds)))

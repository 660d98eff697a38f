"""Sparse Bayesian factor analysis as a scikit-learn transformer."""

from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from sbfa._api.posterior import Posterior
from sbfa._api.sampler import Sampler
from sbfa._data.covariates import names_among
from sbfa._data.screening.sheet import FEWEST, TooFewVariablesError
from sbfa._model.priors import Slab, SparsityPrior, VariancePrior
from sbfa._model.settings import LeaderRule, ModelError, factor_bound
from sbfa._support.checks import whole_number
from sbfa._support.errors import DataWarning, warn
from sbfa._support.interrupts import interruptible, raising_afterwards
from sbfa._support.optional import require
from sbfa._support.types import Floats

try:
    from joblib import effective_n_jobs
    from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
    from sklearn.utils import Tags, check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError:
    require("sklearn", "sklearn")
    raise

__all__ = ["SparseBayesianFA"]

_MODEL_OPTIONS = ("pairs", "correlated", "model_error", "leader_rule", "standardize")


class SparseBayesianFA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Factor analysis that learns the number of factors, and which loadings are zero.

    NaN marks a missing cell, both in fitting and afterwards. Fewer than three usable features are
    modelled as independent, with a warning. A feature that is dropped, such as a duplicate, has
    zeros in `components_` and does not count in `score`.

    Parameters
    ----------
    max_factors
        The most factors. It is lowered to what the features can identify.
    pairs, correlated, model_error, slab, sparsity, variances, leader_rule, standardize
        As for `sbfa.Sampler`. None means its default.
    ordinal, tails, covariates
        Likewise. Features go by their names, or without names by their positions. Covariates must
        be features, and get no loadings.
    draws, warmup, chains, time_limit
        As for `sbfa.Sampler.run`. By default the run goes on until the chains agree.
    n_jobs
        Threads for the chains. None means one, and -1 one for each core.
    random_state
        An integer gives the draws of `sbfa.Sampler.run` with that seed.

    Attributes
    ----------
    posterior_
        The `sbfa.Posterior`, or None if fewer than three features were usable.
    n_factors_
        The most probable number of factors.
    components_
        Mean pattern loadings in the features' own units, as (factor, feature). Without any factor
        this is one row of zeros, and `transform` gives one column of zeros, so a pipeline runs.
    factor_correlations_
        Between the rows of `components_`. The identity unless `correlated`.
    mean_, noise_variance_
        By feature, in its own units. An ordinal one has its latent scale.
    """

    def __init__(
        self,
        max_factors: int | None = None,
        *,
        pairs: bool = True,
        correlated: bool = False,
        model_error: ModelError = None,
        ordinal: Any = None,
        tails: Literal["normal", "t"] = "normal",
        covariates: Any = None,
        slab: Slab | None = None,
        sparsity: SparsityPrior | None = None,
        variances: VariancePrior | None = None,
        leader_rule: LeaderRule = "any-order",
        standardize: bool = True,
        draws: int | None = None,
        warmup: int | None = None,
        chains: int = 4,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = None,
        time_limit: float | None = None,
    ) -> None:
        self.max_factors = max_factors
        self.pairs = pairs
        self.correlated = correlated
        self.model_error = model_error
        self.ordinal = ordinal
        self.tails = tails
        self.covariates = covariates
        self.slab = slab
        self.sparsity = sparsity
        self.variances = variances
        self.leader_rule = leader_rule
        self.standardize = standardize
        self.draws = draws
        self.warmup = warmup
        self.chains = chains
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.time_limit = time_limit

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "pairs" not in state:  # pickled by version 0.1.0
            state = SparseBayesianFA(pairs=False).get_params() | state
            if "components_" in state:
                state["factor_correlations_"] = np.eye(len(state["components_"]))
        super().__setstate__(state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self, X: Any, y: object = None) -> Self:
        """Draw from the posterior given the rows of X. `y` is ignored.

        Ctrl-C is always raised. After warm-up, the estimator first takes on the draws so far.
        """
        values = self._checked(X, reset=True)
        with raising_afterwards():
            return self._fit(values)

    def _fit(self, values: Floats) -> Self:
        frame = self._frame(values)
        try:
            self.posterior_: Posterior | None = self._sample(frame)
        except TooFewVariablesError as error:
            warn(f"{error} The features are modelled as independent.", DataWarning)
            self.posterior_ = None
        self.mean_ = frame.mean().to_numpy(copy=True)
        variances = frame.var().where(frame.max() != frame.min(), 0.0).to_numpy(copy=True)
        self.factor_correlations_ = np.eye(1)
        if self.posterior_ is None:
            self.n_factors_, self.noise_variance_ = 0, variances
            self.components_ = np.zeros((1, len(variances)))
            return self
        data, solution = self.posterior_._sample.data, self.posterior_.solution(scale="fitted")
        self.n_factors_ = solution.n_factors
        if self.n_factors_:
            self.factor_correlations_ = solution.factor_correlations.to_numpy()
        self._kept = np.delete(np.arange(len(variances)), list(data.dropped))
        self.mean_[self._kept] = data.mean
        self.noise_variance_ = np.where(variances == 0, 0.0, np.nan)
        self.noise_variance_[self._kept] = solution.variances.to_numpy() * data.scale**2
        self.components_ = np.zeros((max(self.n_factors_, 1), len(variances)))
        self.components_[: self.n_factors_, self._kept] = (
            solution.loadings.to_numpy().T * data.scale
        )
        return self

    def transform(self, X: Any) -> Floats:
        """The posterior mean of each row's factors."""
        values = self._checked(X, reset=False)
        if self.posterior_ is None or self.n_factors_ == 0:
            return np.zeros((len(values), 1))
        return self.posterior_.scores(self._frame(values)).to_numpy(copy=True)

    def score_samples(self, X: Any) -> Floats:
        """The log posterior predictive density of each row's observed cells."""
        values = self._checked(X, reset=False)
        if self.posterior_ is not None:
            return self.posterior_.log_likelihood(self._frame(values)).to_numpy(copy=True)
        variances = np.where(self.noise_variance_ > 0, self.noise_variance_, np.nan)
        terms = np.log(2 * np.pi * variances) + (values - self.mean_) ** 2 / variances
        return -0.5 * np.nansum(terms, axis=1)

    def score(self, X: Any, y: object = None) -> float:
        """The mean of `score_samples`. `y` is ignored."""
        return float(self.score_samples(X).mean())

    def get_covariance(self) -> Floats:
        """The posterior mean covariance. It is NaN for a dropped feature, unless a constant.

        It is close to components_.T @ factor_correlations_ @ components_ + diag(noise_variance_),
        but for the cells of `posterior_.correlated_pairs`.
        """
        check_is_fitted(self)
        covariance = np.diag(self.noise_variance_)
        unknown = np.isnan(self.noise_variance_)
        covariance[unknown] = covariance[:, unknown] = np.nan
        if self.posterior_ is not None:
            covariance[np.ix_(self._kept, self._kept)] = self.posterior_.covariance.to_numpy()
        return covariance

    @property
    def _n_features_out(self) -> int:
        return len(self.components_)

    def _frame(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, columns=getattr(self, "feature_names_in_", None), copy=False)

    def _checked(self, X: Any, *, reset: bool) -> Floats:
        if not reset:
            check_is_fitted(self)
        return validate_data(
            self,
            X,
            reset=reset,
            dtype=np.float64,
            ensure_all_finite="allow-nan",
            ensure_min_samples=FEWEST if reset else 1,
        )

    def _sample(self, frame: pd.DataFrame) -> Posterior:
        priors = {"slab": self.slab, "sparsity": self.sparsity, "variances": self.variances}
        options: dict[str, Any] = {name: each for name, each in priors.items() if each is not None}
        options |= {name: getattr(self, name) for name in _MODEL_OPTIONS}
        covariates = self.covariates
        if covariates is not None:  # a table would not follow the rows into their folds
            covariates = names_among(covariates, frame.columns, "covariates")
        with interruptible():
            sampler = Sampler(
                frame, ordinal=self.ordinal, tails=self.tails, covariates=covariates, **options
            )
        if self.max_factors is not None:
            # A fold may lose features, so a bound that suits the whole data must not fail on it.
            data, spurious = sampler._data, sampler._settings.max_spurious
            bound = factor_bound(data.n_variables, self.leader_rule, spurious)
            most = min(whole_number("max_factors", self.max_factors, 1), bound)
            sampler = Sampler(data, max_factors=most, **options)
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31 - 1)
        return sampler.run(
            self.draws,
            self.warmup,
            chains=self.chains,
            seed=int(seed),
            jobs=effective_n_jobs(self.n_jobs),
            progress=False,
            time_limit=self.time_limit,
        )

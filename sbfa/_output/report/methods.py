"""A paragraph for a paper's methods section, which says what this run did."""

from collections.abc import Iterator

from sbfa._data.heavy_tails import FREEDOM_RATE, FREEDOM_SHAPE
from sbfa._model.wording import prior_sentences
from sbfa._output.summary.factors import loading_kind
from sbfa._output.summary.levels import RULE
from sbfa._output.summary.measures import fit_figures
from sbfa._output.summary.names import full_name
from sbfa._output.summary.observations import first_stage
from sbfa._results import Estimates, LevelEstimates
from sbfa._results.residuals import counted_observations
from sbfa._results.rotation.axes import CROSS_WEIGHT
from sbfa._results.solution import default_scale
from sbfa._sampling.target import CONCENTRATION, Target
from sbfa._support.version import __version__
from sbfa._support.wording import counted


def methods_paragraph(fit: Estimates) -> str:
    topics = _model, _observations, _extensions, _priors, _chains, _answer
    return " ".join(sentence for topic in topics for sentence in topic(fit))


def _model(fit: Estimates) -> Iterator[str]:
    data, settings = fit._sample.data, fit._sample.settings
    yield (
        "We fitted a sparse Bayesian factor model with an unknown number of factors "
        f"(Frühwirth-Schnatter and Lopes, 2018), at most {settings.max_factors}, to "
        f"{data.n_obs:,} observations of {data.n_variables:,} "
        f"{'standardised' if settings.standardize else 'centred'} variables, "
        f"using sbfa {__version__}."
    )
    if data.careless:
        dropped = sum(number for _, number in data.careless)
        why = ", ".join(f"{number:,} {reason}" for reason, number in data.careless)
        yield f"Of {data.n_obs + dropped:,} rows, {dropped:,} had been dropped as careless: {why}."
    if len(data.incomplete):
        rows = counted(len(data.incomplete), "observation")
        yield f"Missing cells, in {rows}, were taken to be missing at random."


def _observations(fit: Estimates) -> Iterator[str]:
    data = fit._sample.data
    if series := data.series:
        yield (
            f"Factors followed a vector autoregression of order {series.order}, and each error an "
            "autoregression of its own. As an approximation, each series was first regressed, "
            f"with shrinkage, on {series.past.reach} lags of itself and of "
            f"{counted(series.past.axes.shape[1], 'principal component')}. Loadings and shares of "
            "variance are those of the innovations that this left."
        )
    if data.ordinal:
        yield (
            f"We modelled {counted(len(data.ordinal.items), 'variable')} as ordinal, by a probit "
            "model with thresholds, and report their loadings on the latent standardised scale."
        )
    if data.tails:
        yield (
            "Observations were multivariate t, with a Gamma"
            f"({FREEDOM_SHAPE:g}, {FREEDOM_RATE:g}) prior on the degrees of freedom "
            f"(estimate {fit.degrees_of_freedom:.1f})."
        )
    if data.covariates:
        names = ", ".join(map(full_name, data.covariates.columns))
        yield f"Each variable was regressed on {names}, and the factors describe the residuals."
    if fit._sample.settings.model_error is not None and data.has_uneven_gaps:
        yield "Missing cells were drawn, and the model error is that of the completed rows."
    if estimates := first_stage(fit):
        yield f"In a second stage the factors were fitted to {estimates}."


def _extensions(fit: Estimates) -> Iterator[str]:
    settings = fit._sample.settings
    if settings.correlated:
        yield (
            f"The factors were correlated, with an LKJ({CONCENTRATION:g}) prior, and the zero "
            "loadings fixed their rotation."
        )
    if settings.pairs:
        yield "Errors could be correlated within disjoint pairs of variables, chosen by the model."
    if settings.model_error is not None:
        how = "estimated" if settings.model_error == "learn" else "fixed"
        yield (
            "Model error was allowed for by lowering the weight of the data (Wu and Browne, 2015), "
            f"by an amount that was {how}, so that they counted as "
            f"{counted_observations(fit._judged):,.0f} observations."
        )


def _priors(fit: Estimates) -> Iterator[str]:
    data, settings = fit._sample.data, fit._sample.settings
    yield prior_sentences(settings, Target.of(data, settings).prices, data.n_obs, data.n_variables)


def _chains(fit: Estimates) -> Iterator[str]:
    sample, reliance = fit._sample, fit._convergence.reliance
    tempering = f", tempered over {len(sample.ladder)} rungs" * (len(sample.ladder) > 1)
    thinning = f", storing one in {sample.thin}" if sample.thin > 1 else ""
    yield (
        f"We ran {counted(sample.n_chains, 'Markov chain')}{tempering}, for {sample.sweeps:,} "
        f"sweeps after {sample.warmup:,} of warm-up{thinning}."
    )
    if sample.interrupted:
        yield f"The run {sample.ending} before its planned end."
    if sample.rushed:
        yield "Warm-up was cut short."
    if fit._convergence.levels is not None:
        yield "They were compared on the broad factors, and not on the narrow ones."
    else:
        rhat, ess = fit._convergence.worst_mixing
        yield (
            f"The largest rank-normalised R-hat was {rhat:#.4g} and the smallest bulk effective "
            f"sample size {ess:,.0f}."
        )
    verdict = "passed" if fit.converged else "did not pass"
    scope = f" for wide data, which cover {reliance.scope} only" if reliance else ""
    yield f"The run {verdict} sbfa's convergence checks{scope}."


def _answer(fit: Estimates) -> list[str]:
    if not fit.identified_share:
        return ["No draw passed the counting rule for variance identification."]
    text = (
        f"Inference used only the draws that pass the counting rule for variance identification "
        f"({fit.identified_share:.0%})"
    )
    if fit.broad._is_narrow and len(fit.modes) > 1:
        text += f", from the chains in the best of {len(fit.modes)} modes"
    return [f"{text}.", *_count(fit.broad), *_loadings(fit.broad)]


def _count(level: LevelEstimates) -> Iterator[str]:
    fit, count, chances = level._fit, level.n_factors, level.n_factors_probability
    best = int(chances.to_numpy().argmax())
    if fit._sample.settings.n_factors is not None:
        return
    if fit._follows_rule:
        yield (
            "The variables were then grouped into broad factors, whose number had probabilities "
            f"from {RULE}."
        )
    kind = "broad factors" if fit._follows_rule else "factors"
    rivals = chances.drop(best).nlargest(1)
    rival = "".join(f", followed by {n} ({p:.2f})" for n, p in rivals.items() if p >= 0.005)
    chance = f" (probability {chances[best]:.2f}){rival}" * fit._convergence.count_is_settled
    yield f"The most probable number of {kind} was {best}{chance}."
    if level._key:
        holds = level.key_check["holds"]
        yield (
            f"We report {counted(count, 'factor')}, one for each scale of the key, on which "
            f"{holds.sum()} of its {len(holds)} items had their largest loading."
        )
    elif count != best:
        yield f"We report {counted(count, 'factor')}, a number that we chose."


def _loadings(level: LevelEstimates) -> Iterator[str]:
    solution = level._solution
    kind = loading_kind(solution).capitalize()
    if not level.n_factors:
        return
    if solution._is_sparse:
        standardised = " and standardising each draw by its implied variances"
        yield (
            f"{kind}s are means over the draws with that many factors, after matching their "
            f"columns and signs{standardised * (default_scale(solution._sample) == 'implied')}."
        )
        return
    groups = "the scales of the key" if level._key else "groups of variables that load together"
    yield (
        f"{kind}s were fitted to the observed correlations by principal axes in which "
        f"cross-loadings had weight {CROSS_WEIGHT:.2f}"
        f"{f', with oblique factors through {groups}' * solution._is_oblique}. Their intervals "
        "come from a Bayesian bootstrap (Rubin, 1981)."
    )
    if figures := fit_figures(level, "rmsea", "srmr", "cfi"):
        yield f"This solution had {figures}."

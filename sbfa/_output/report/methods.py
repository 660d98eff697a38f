"""A paragraph for a paper's methods section, which says what this run did."""

from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version

from numpy import median

from sbfa._model.draws.sample import Sample
from sbfa._model.priors import AdaptiveSlab, FractionalSlab, GaussianSlab, HeywoodPrior
from sbfa._output.report import observations
from sbfa._output.summary.factors import loading_kind
from sbfa._results import Estimates
from sbfa._results.residuals import counted_rows
from sbfa._results.solution import default_scale
from sbfa._sampling.target import CONCENTRATION, Target
from sbfa._support.wording import counted


def methods_paragraph(fit: Estimates) -> str:
    sample = fit._sample
    parts = [_model(sample), *observations.methods(fit), *_extensions(fit), _priors(sample)]
    return " ".join([*parts, _chains(fit), _answer(fit)])


def _model(sample: Sample) -> str:
    data, settings = sample.data, sample.settings
    text = (
        "We fitted a sparse Bayesian factor model with an unknown number of factors "
        f"(Frühwirth-Schnatter and Lopes, 2018), at most {settings.max_factors}, to "
        f"{data.n_obs:,} observations of {data.n_variables:,} "
        f"{'standardised' if settings.standardize else 'centred'} variables, "
        f"using {_software()}."
    )
    if len(data.incomplete):
        text += (
            f" Missing cells, in {counted(len(data.incomplete), 'observation')}, were taken to be "
            "missing at random."
        )
    return text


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
            "Model error was allowed for by lowering the weight of the data (Wu and Browne, 2015): "
            f"the RMSEA was {how} at {fit.model_error:.3f}, so that the data counted as "
            f"{median(counted_rows(fit._best)) + 1:,.0f} observations."
        )


def _software() -> str:
    try:
        return f"sbfa {version('sbfa')}"
    except PackageNotFoundError:
        return "sbfa"


def _priors(sample: Sample) -> str:
    settings = sample.settings
    sparsity, variances = settings.sparsity, settings.variances
    if isinstance(variances, HeywoodPrior):
        scale = f"a scale set from the data to avoid Heywood cases (nu = {variances.nu:g})"
    else:
        scale = f"scale {variances.scale:g}"
    return (
        "Each column's loadings were nonzero with a probability that had a "
        f"Beta({sparsity._a0(settings.max_factors):.3g}, {sparsity.b0:.3g}) prior. "
        f"Nonzero loadings had {_slab(sample)}. Idiosyncratic variances had inverse gamma priors "
        f"with shape {variances.shape:g} and {scale}."
    )


def _slab(sample: Sample) -> str:
    slab, data = Target.of(sample.data, sample.settings).resolved_slab, sample.data
    if isinstance(slab, FractionalSlab):
        fraction = slab._value(data.n_obs, data.n_variables, sample.settings.max_factors)
        return f"a fractional prior with fraction {fraction:.3g}"
    normal = "a normal prior whose variance was the idiosyncratic variance times"
    if isinstance(slab, GaussianSlab):
        return f"{normal} {slab.variance:g}"
    if isinstance(slab, AdaptiveSlab):
        price, settings = slab._factor_price(data.n_variables), sample.settings
        later = slab._rank_prices(settings.max_factors, data.n_obs - 1, settings.correlated)[1:]
        is_waived = bool(later.any())
        further = {
            "loading beyond a factor's third": slab.loading_price,
            "cross-loading": slab.cross_price,
        }
        return (
            f"{normal} an inverse gamma column scale (shape {slab.shape:g}, scale {slab.scale:g}), "
            f"and each factor lowered the log prior by {price:.3g} (the first by "
            f"{price + slab.first_price:.3g}"
            f"{', and those after the third by less' * is_waived})"
        ) + "".join(f" and each {what} by {each:.2g}" for what, each in further.items() if each)
    mean = data.n_variables if slab.mean is None else slab.mean
    return f"{normal} a gamma-distributed column scale (shape {slab.shape:g}, mean {mean:g})"


def _chains(fit: Estimates) -> str:
    sample, table = fit._sample, fit.diagnostics
    scope = ""
    if reliance := fit._convergence.reliance:
        scope = f" for wide data, which cover {reliance.scope} only"
    tempering = f", tempered over {len(sample.ladder)} rungs" * (len(sample.ladder) > 1)
    thinning = f", storing one in {sample.thin}" if sample.thin > 1 else ""
    ending = f"The run {sample.ending} before its planned end. " * sample.interrupted
    ending += "Warm-up was cut short. " * sample.rushed
    return (
        f"We ran {counted(sample.n_chains, 'Markov chain')}{tempering}, for {sample.sweeps:,} "
        f"sweeps after {sample.warmup:,} of warm-up{thinning}. {ending}"
        f"The largest rank-normalised R-hat was {table['rhat'].max():#.4g} and the smallest "
        f"bulk effective sample size {table['ess_bulk'].min():,.0f}. "
        f"The run {'passed' if fit.converged else 'did not pass'} sbfa's convergence checks{scope}."
    )


def _answer(fit: Estimates) -> str:
    if not fit._sample.draws.identified.any():
        return "No draw passed the counting rule for variance identification."
    text = (
        f"Inference used only the draws that pass the counting rule for variance identification "
        f"({fit.identified_share:.0%})"
    )
    if len(fit.modes) > 1:
        text += f", from the chains in the best of {len(fit.modes)} modes"
    text += (
        f". The most probable number of factors was {fit.n_factors} "
        f"(probability {fit.n_factors_probability.max():.2f})."
    )
    if fit.n_factors:
        text += (
            f" {loading_kind(fit.solution()).capitalize()}s are means over the draws with that "
            "many factors, after matching their columns and signs"
        )
        standardised = default_scale(fit._sample) == "implied"
        text += " and standardising each draw by its implied variances." if standardised else "."
    return text

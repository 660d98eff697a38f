"""Reasons not to take a run at its word, as sentences."""

from sbfa._model.draws.sample import Sample
from sbfa._model.settings import factor_bound
from sbfa._results.convergence.verdict import Convergence
from sbfa._results.misfit import gross_misfit
from sbfa._support.wording import counted

_MOST_SHARE_AT_LIMIT = 0.05
NARROW_UNSETTLED = (
    "The narrow factors have not settled, and may change with the seed. The broad ones have. To "
    'settle both, use until="narrow".'
)


def warnings_about(sample: Sample, convergence: Convergence) -> list[str]:
    found = []
    if sample.interrupted:
        found.append(
            f"The run {sample.ending} after {counted(sample.sweeps, 'sweep')} per chain; the "
            "results use the draws so far. Continue it with fit.extend()."
        )
    if sample.rushed:
        found.append(
            f"The time limit cut warm-up short, at {counted(sample.warmup, 'sweep')}, so the "
            "chains may not have found the best answer."
        )
    if not sample.draws.identified.any():
        found.append(no_identified_draw(sample))
    if convergence.problems:
        found.append(" ".join(["Not converged.", *convergence.problems, convergence.advice]))
    found += gross_misfit(sample)
    limit, bound = sample.settings.max_factors, _bound(sample)
    if reliance := convergence.reliance:
        found += [] if reliance.has_covariance else [_misfit_of_wide(sample, reliance.misfit)]
        bound = min(bound, sample.data.n_obs // 2)  # more would only fit the rows one by one
    if limit < bound and (share := _share_at_limit(sample)) > _MOST_SHARE_AT_LIMIT:
        found.append(
            f"{share:.0%} of the draws use all max_factors={limit} factors, so there may be more. "
            f"Run again with max_factors={min(2 * limit, bound)}."
        )
    return found


def _misfit_of_wide(sample: Sample, misfit: float) -> str:
    """With few rows, sparser loadings outweigh the evidence that the factors are correlated."""
    remedy = "The factors are probably correlated: try correlated=True."
    if sample.settings.correlated:
        remedy = "Do not rely on fit.covariance."
    return (
        f"The implied correlations miss the sample's by {misfit:.2f}, where chance explains "
        f"{(sample.data.n_obs - 1) ** -0.5:.2f}. {remedy}"
    )


def remarks_about(sample: Sample) -> list[str]:
    """What is worth knowing, although no setting would change it."""
    limit = sample.settings.max_factors
    if limit >= _bound(sample) and _share_at_limit(sample) > 0.5:
        rule = " under leader_rule='glt-ts'" * (sample.settings.leader_rule == "glt-ts")
        return [
            f"{sample.data.n_variables} variables can identify no more than "
            f"{counted(limit, 'factor')}{rule}, so the data cannot show whether there are more."
        ]
    return []


def no_identified_draw(sample: Sample) -> str:
    if sample.settings.moves == "paper":
        first = "Use moves='default', which steers away from columns with one or two loadings"
    else:
        first = "Run with a longer warmup and more draws"
    return (
        f"None of the {len(sample.draws):,} stored draws passes the counting rule, so no factors "
        f"can be reported (fit.covariance can). {first}, lower max_factors, or drop one of each "
        "pair of near-duplicate variables: fit.correlated_pairs lists the candidates."
    )


def _bound(sample: Sample) -> int:
    settings = sample.settings
    return factor_bound(sample.data.n_variables, settings.leader_rule, settings.max_spurious)


def _share_at_limit(sample: Sample) -> float:
    if sample.settings.n_factors:
        return 0.0
    # Short columns fill the room without being factors, so they do not count.
    draws = sample.draws
    n_factors = draws.n_long_columns[draws.identified_or_all]
    return float((n_factors == sample.settings.max_factors).mean())

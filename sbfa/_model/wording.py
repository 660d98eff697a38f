"""The prior in the words of a methods section."""

from sbfa._model.prices import Prices
from sbfa._model.priors import (
    AdaptiveSlab,
    FractionalSlab,
    GaussianSlab,
    HeywoodPrior,
    states_the_count,
)
from sbfa._model.settings import Settings


def prior_sentences(settings: Settings, prices: Prices, n_obs: int, n_variables: int) -> str:
    """Three: on the pattern, on the nonzero loadings, and on the variances."""
    variances = settings.variances
    if isinstance(variances, HeywoodPrior):
        scale = f"a scale set from the data to avoid Heywood cases (nu = {variances.nu:g})"
    else:
        scale = f"scale {variances.scale:g}"
    return (
        f"{_pattern(settings)}{_prices(settings, prices)}. "
        f"Nonzero loadings had {_slab(settings, n_obs, n_variables)}. "
        f"Idiosyncratic variances had inverse gamma priors with shape {variances.shape:g} and "
        f"{scale}."
    )


def _pattern(settings: Settings) -> str:
    sparsity = settings.sparsity
    beta = f"Beta({sparsity._a0(settings.max_factors):.3g}, {sparsity.b0:.3g})"
    loadings = f"loadings were nonzero with a probability that had a {beta} prior"
    if settings.n_factors:
        return f"The number of factors was fixed at {settings.n_factors}, and each one's {loadings}"
    if states_the_count(settings.slab):
        return (
            "The number of factors had a Poisson prior with mean 1, and each factor's "
            f"{loadings}, restricted to identified patterns"
        )
    return f"Each column's {loadings}"


def _prices(settings: Settings, prices: Prices) -> str:
    costs = []
    if isinstance(slab := settings.slab, AdaptiveSlab) and not (
        states_the_count(slab) or settings.n_factors
    ):
        later = ", and those after the third by less" * bool(prices.rank_prices[1:].any())
        first = prices.factor_price + prices.rank_prices[0]
        costs.append(f"{prices.factor_price:.3g} for each factor (the first by {first:.3g}{later})")
    further = {
        "loading beyond a factor's third": prices.loading_price,
        "cross-loading": prices.cross_price,
    }
    costs += [f"{price:.2g} for each {what}" for what, price in further.items() if price]
    return f", and the log prior fell by {' and by '.join(costs)}" if costs else ""


def _slab(settings: Settings, n_obs: int, n_variables: int) -> str:
    slab = settings.slab
    if isinstance(slab, FractionalSlab):
        fraction = slab._value(n_obs, n_variables, settings.max_factors)
        return f"a fractional prior with fraction {fraction:.3g}"
    normal = "a normal prior whose variance was the idiosyncratic variance times"
    if isinstance(slab, GaussianSlab):
        return f"{normal} {slab.variance:g}"
    if isinstance(slab, AdaptiveSlab):
        return (
            f"{normal} an inverse gamma column scale (shape {slab.shape:g}, scale {slab.scale:g})"
        )
    mean = n_variables if slab.mean is None else slab.mean
    return f"{normal} a gamma-distributed column scale (shape {slab.shape:g}, mean {mean:g})"

"""The priors: on the nonzero loadings (slabs), on the pattern, and on the variances."""

from dataclasses import dataclass
from typing import Literal

from sbfa._support.checks import number_between, one_of

_MOST_PRICE = 200  # the core squares its exponential
_PRICE, _FIRST_PRICE = 1.25, 4


def _store_number(prior: object, field: str, low: float = 0.0, high: float = float("inf")) -> None:
    name = f"{type(prior).__name__}'s {field}"
    object.__setattr__(prior, field, number_between(name, getattr(prior, field), low, high))


@dataclass(frozen=True)
class AdaptiveSlab:
    """Loading (i, j) is N(0, theta_j * variance_i), and theta_j is inverse gamma.

    With a `shape` of about 1 the data alone set each column's scale, so small samples are not
    inflated. A larger `scale` makes small loadings cost more.

    The number of factors is Poisson with mean 1. `loading_price` lowers the log probability of each
    loading beyond a factor's third. With correlated factors, `cross_price` does so for each of a
    variable's loadings after its first, and a factor gains about that much with three variables
    that load on it alone, and loses as much for each that it lacks to two. By default both are 0.

    Given `price` or `first_price`, the number of factors follows from `SparsityPrior` instead. Each
    factor then costs `price` (1.25), and log(m / 30) more among m > 30 variables. Having any costs
    `first_price` (4) too. The other two prices then default to values that rise with the table.
    """

    shape: float = 1.5
    scale: float = 1.5
    price: float | None = None
    first_price: float | None = None
    cross_price: float | None = None
    loading_price: float | None = None

    def __post_init__(self) -> None:
        _store_number(self, "shape")
        _store_number(self, "scale")
        if self.price is not None or self.first_price is not None:
            for name, usual in (("price", _PRICE), ("first_price", _FIRST_PRICE)):
                if getattr(self, name) is None:
                    object.__setattr__(self, name, usual)
                _store_number(self, name, low=-_MOST_PRICE, high=_MOST_PRICE)
        for name in ("cross_price", "loading_price"):
            if getattr(self, name) is not None:
                _store_number(self, name, low=-_MOST_PRICE / 10, high=_MOST_PRICE / 10)


@dataclass(frozen=True)
class HierarchicalSlab:
    """Loading (i, j) is N(0, theta_j * variance_i), and theta_j is Gamma(`shape`) with `mean`.

    `mean=None` is the number of variables.
    """

    shape: float = 4
    mean: float | None = None

    def __post_init__(self) -> None:
        _store_number(self, "shape")
        if self.mean is not None:
            _store_number(self, "mean")


@dataclass(frozen=True)
class GaussianSlab:
    """Loading (i, j) is N(0, `variance` * variance_i): the paper's standard prior."""

    variance: float = 1

    def __post_init__(self) -> None:
        _store_number(self, "variance")


@dataclass(frozen=True)
class FractionalSlab:
    """The paper's fractional prior. It needs more observations than variables.

    `fraction` is "n" (one over the number of cells), "risk" (one over the squared number of
    free loadings) or a number between 0 and 1. Smaller fractions give sparser models.
    """

    fraction: Literal["n", "risk"] | float = "n"

    def __post_init__(self) -> None:
        if isinstance(self.fraction, str):
            one_of("FractionalSlab's fraction, unless a number,", self.fraction, ("n", "risk"))
        else:
            _store_number(self, "fraction", high=1.0)

    def _value(self, n_obs: int, n_variables: int, max_factors: int) -> float:
        if self.fraction == "n":
            return 1 / (n_obs * n_variables)
        if self.fraction == "risk":
            return 1 / (max_factors * (n_variables - (max_factors - 1) / 2)) ** 2
        return self.fraction


@dataclass(frozen=True)
class SparsityPrior:
    """A column's loadings are nonzero with a probability that is Beta(`a0`, `b0`).

    Give `a0`, or the expected `loadings_per_row` (2 if neither is given) from which it follows.
    """

    loadings_per_row: float | None = None
    b0: float = 0.6
    a0: float | None = None

    def __post_init__(self) -> None:
        if self.a0 is not None and self.loadings_per_row is not None:
            raise ValueError("SparsityPrior takes a0 or loadings_per_row, not both.")
        if self.a0 is None and self.loadings_per_row is None:
            object.__setattr__(self, "loadings_per_row", 2)
        _store_number(self, "b0")
        _store_number(self, "loadings_per_row" if self.a0 is None else "a0")

    def _a0(self, max_factors: int) -> float:
        if self.a0 is not None:
            return self.a0
        assert self.loadings_per_row is not None
        # Near max_factors the formula would insist on full columns, so a row expects to fill at
        # most two thirds of them, or half of one or two.
        most = 2 * max_factors / 3 if max_factors > 2 else max_factors / 2
        expected = min(self.loadings_per_row, most)
        return self.b0 * expected / (max_factors - expected)


@dataclass(frozen=True)
class HeywoodPrior:
    """Inverse gamma variances, each centred on what the other variables leave unexplained.

    `nu` is the weight, in pairs of observations, that shrinks that estimate to no correlation.
    With pairs or `AdaptiveSlab` it also counts the degrees of freedom that the others use.
    """

    shape: float = 2.5
    nu: float = 3

    def __post_init__(self) -> None:
        _store_number(self, "shape", low=1.0)
        _store_number(self, "nu")


@dataclass(frozen=True)
class InverseGammaPrior:
    """The same inverse gamma prior for every variance, on the scale that is fitted."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        _store_number(self, "shape")
        _store_number(self, "scale")


Slab = AdaptiveSlab | HierarchicalSlab | GaussianSlab | FractionalSlab
VariancePrior = HeywoodPrior | InverseGammaPrior


def states_the_count(slab: Slab | None) -> bool:
    """Whether the number of factors has a prior of its own, or follows from the sparsity."""
    return isinstance(slab, AdaptiveSlab) and slab.price is None


def usual_sparsity(slab: Slab | None) -> SparsityPrior:
    """The paper's is U-shaped, so that columns can be empty.

    That makes full columns cheap too, and a dense rotation then competes with a sparse one.
    """
    return SparsityPrior(a0=2, b0=5) if states_the_count(slab) else SparsityPrior()

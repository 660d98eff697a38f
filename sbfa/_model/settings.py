"""What defines a sampler besides its data."""

from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from sbfa._model.priors import FractionalSlab, Slab, SparsityPrior, VariancePrior
from sbfa._support.checks import instance_of, number_between, one_of, whole_number

LeaderRule = Literal["any-order", "distinct", "glt-ts"]
Moves = Literal["default", "paper"]
Boost = Literal["asis", "asis-leader", "mda"] | None
Tempering = Literal["auto"] | bool
ModelError = Literal["learn"] | float | None
Until = Literal["broad", "narrow"]
LevelCount = Literal["broad"] | int | None

_MOST_FACTORS_BY_DEFAULT = 50
# In the order of Sampler's signature.
_ARGUMENTS = (
    *("pairs", "correlated", "model_error", "n_factors", "max_factors", "max_spurious", "slab"),
    *("sparsity", "variances", "leader_rule", "moves", "boost", "standardize", "tempering"),
    "tuning",
)


@dataclass(frozen=True)
class Tuning:
    """The constants of the paper's moves. They change the mixing, never the posterior."""

    shift: float = 1 / 3
    """Probability of proposing to shift a column's leader."""
    switch: float = 1 / 3
    """Probability of proposing to switch two leaders. The rest goes to adding or deleting one."""
    add: float = 0.5
    """Probability of adding, where a leader can be added or deleted."""
    first_split: float = 0.5
    """Probability of proposing a split when there is no spurious column."""
    split: float = 0.5
    """Probability of a split, where both a split and a merge are possible."""
    split_proposal: Literal["beta", "squared-beta"] = "squared-beta"
    """Whether (1 + U) / 2 or U squared is Beta(*split_shapes). Shapes of 1 make either uniform."""
    split_shapes: tuple[float, float] = (3.0, 1.5)
    working_shape: float = 1.5
    """For boost="mda": the order of the GIG working prior, or both inverse gamma parameters."""
    working_rate: float = 2.0
    """For boost="mda": the other two parameters of the GIG working prior."""

    def __post_init__(self) -> None:
        for name in ("shift", "switch", "add", "first_split", "split"):
            object.__setattr__(self, name, number_between(name, getattr(self, name), high=1.0))
        for name in ("working_shape", "working_rate"):
            object.__setattr__(self, name, number_between(name, getattr(self, name)))
        if self.shift + self.switch >= 1:
            raise ValueError("shift + switch must be below 1, so that leaders can be added.")
        one_of("split_proposal", self.split_proposal, ("beta", "squared-beta"))
        if not isinstance(self.split_shapes, tuple | list) or len(self.split_shapes) != 2:
            raise ValueError(f"split_shapes must be two numbers, not {self.split_shapes!r}.")
        shapes = tuple(number_between("split_shapes", shape) for shape in self.split_shapes)
        object.__setattr__(self, "split_shapes", shapes)


@dataclass(frozen=True)
class Settings:
    """The arguments of `Sampler`, checked, with `max_factors` resolved."""

    max_factors: int
    max_spurious: int
    slab: Slab
    sparsity: SparsityPrior
    variances: VariancePrior
    leader_rule: LeaderRule
    moves: Moves
    boost: Boost
    standardize: bool
    tempering: Tempering
    tuning: Tuning
    # The defaults below are what a file of format 1 means.
    pairs: bool = False
    correlated: bool = False
    model_error: ModelError = None
    centring_costs_row: bool = False
    """Whether centred data count one row fewer than they have. In the paper they do not."""
    reasons: tuple[str, ...] = field(default=(), compare=False)
    """What `explore` chose and why, in a sentence or two. They change no draw."""
    n_factors: int | None = None
    """The number of narrow factors, where it is known."""
    until: Until = "narrow"
    """What must settle: the level that is reported, or the narrow factors too."""
    level: LevelCount = None
    """The `n_factors` that `explore` was given."""
    key: tuple[str | None, ...] = ()
    """By variable, its scale in the key that `explore` was given."""

    def __post_init__(self) -> None:
        for name in ("max_factors", "max_spurious"):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), 1))
        instance_of("slab", self.slab, get_args(Slab))
        instance_of("sparsity", self.sparsity, (SparsityPrior,))
        instance_of("variances", self.variances, get_args(VariancePrior))
        instance_of("tuning", self.tuning, (Tuning,))
        one_of("leader_rule", self.leader_rule, get_args(LeaderRule))
        one_of("moves", self.moves, get_args(Moves))
        one_of("boost", self.boost, ("asis", "asis-leader", "mda", None))
        one_of("standardize", self.standardize, (True, False))
        one_of("tempering", self.tempering, ("auto", True, False))
        one_of("pairs", self.pairs, (True, False))
        one_of("correlated", self.correlated, (True, False))
        if isinstance(self.model_error, str):
            one_of("model_error, unless an RMSEA,", self.model_error, ("learn",))
        elif self.model_error is not None:
            is_zero = self.model_error == 0 and not isinstance(self.model_error, bool)
            rmsea = None if is_zero else number_between("model_error", self.model_error, high=1.0)
            object.__setattr__(self, "model_error", rmsea)
        if self.n_factors is not None:
            object.__setattr__(self, "n_factors", whole_number("n_factors", self.n_factors, 1))
        one_of("until", self.until, get_args(Until))
        if isinstance(self.level, str):
            one_of("n_factors, unless a number,", self.level, ("broad",))
        elif self.level is not None:
            object.__setattr__(self, "level", whole_number("n_factors", self.level, 1))
        self._check_combination()

    @property
    def stops_for_a_level(self) -> bool:
        """Whether a run may end long before its narrow factors have converged."""
        has_count = bool(self.key) or isinstance(self.level, int)
        is_broad = self.correlated and (has_count or self.model_error is not None)
        return self.until == "broad" and is_broad

    @property
    def follows_rule(self) -> bool:
        """Whether the broad count comes from the rule for grouping, and is not the narrow one."""
        return self.correlated and self.n_factors is None

    @property
    def arguments(self) -> dict[str, Any]:
        """Those of `Sampler` that give these settings."""
        return {name: getattr(self, name) for name in _ARGUMENTS}

    def _check_combination(self) -> None:
        if isinstance(self.slab, FractionalSlab):
            # That slab is a share of the likelihood given uncorrelated factors and errors.
            object.__setattr__(self, "pairs", False)
            if self.correlated or self.model_error is not None:
                raise ValueError(
                    "FractionalSlab is defined for the paper's model alone, without correlated "
                    "factors or model error. Leave slab at its default."
                )
        if self.correlated and self.moves == "paper":
            raise ValueError("The paper has no moves for correlated factors. Use moves='default'.")
        if self.correlated and self.leader_rule != "any-order":
            raise ValueError(
                f"leader_rule={self.leader_rule!r} identifies uncorrelated factors only. With "
                "correlated=True the zeros fix the rotation: leave leader_rule at its default."
            )


def factor_bound(n_variables: int, leader_rule: LeaderRule, max_spurious: int) -> int:
    """The most factors that can be identified from this many variables."""
    reserved = max_spurious if leader_rule == "glt-ts" else 0
    return (n_variables - reserved - 1) // 2


def resolve_max_factors(
    max_factors: int | None,
    n_variables: int,
    leader_rule: LeaderRule,
    max_spurious: int,
    n_obs: int | None = None,
    n_factors: int | None = None,
) -> int:
    """Check `max_factors` against the number of variables, or choose it. A known count is it."""
    one_of("leader_rule", leader_rule, get_args(LeaderRule))
    bound = factor_bound(n_variables, leader_rule, whole_number("max_spurious", max_spurious, 1))
    rule = f" with leader_rule='glt-ts' and max_spurious={max_spurious}" * (leader_rule == "glt-ts")
    if bound < 1:
        remedy = "Lower max_spurious, or use another leader_rule." if rule else "It takes three."
        raise ValueError(f"{n_variables} variables cannot identify a factor{rule}. {remedy}")
    if max_factors is None and n_factors is None:
        supported = bound if n_obs is None else max(n_obs // 2, 1)
        return min(bound, supported, _MOST_FACTORS_BY_DEFAULT)
    given = {"n_factors": n_factors, "max_factors": max_factors}
    counts = {name: whole_number(name, each, 1) for name, each in given.items() if each is not None}
    for name, count in counts.items():
        if count > bound:
            raise ValueError(
                f"{name}={count} is more than {n_variables} variables can identify{rule}. "
                f"Use {name}={bound} or fewer."
            )
    if counts.get("n_factors", 0) > counts.get("max_factors", bound):
        raise ValueError(f"n_factors={n_factors} is more than max_factors={max_factors}.")
    return min(counts.values())

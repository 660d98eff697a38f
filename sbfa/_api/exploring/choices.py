"""Which of `Sampler`'s options suit the data. Each rule gives a value and its reason."""

from collections.abc import Callable
from typing import Any, NamedTuple

from sbfa._api.exploring.shapes import are_measurements, lack_clusters
from sbfa._api.exploring.skew import against_ordinal, has_binary_items
from sbfa._data import PreparedData
from sbfa._data.heavy_tails import calls_for_t
from sbfa._model.priors import FractionalSlab
from sbfa._sampling.model_error import full_count
from sbfa._support.wording import counted

Options = dict[str, Any]


class Choice(NamedTuple):
    value: Any
    what: str
    why: str


def choose(data: PreparedData, given: Options) -> tuple[Options, tuple[str, ...]]:
    """The options that were not `given`, and two sentences: what they are, and why."""
    choices: dict[str, Choice] = {}
    for name, rule in _RULES.items():
        so_far = {name: choice.value for name, choice in choices.items()} | given
        if name not in given and (choice := rule(data, so_far)):
            choices[name] = choice
    if not choices:
        return {}, ()
    what = ", ".join(choice.what for choice in choices.values())
    why = "; ".join(dict.fromkeys(choice.why for choice in choices.values()))
    values = {name: choice.value for name, choice in choices.items()}
    return values, (f"Chosen: {what}.", f"Why: {why}.")


def _correlated(data: PreparedData, options: Options) -> Choice:
    if (
        isinstance(options.get("slab"), FractionalSlab)
        or options.get("moves") == "paper"
        or options.get("leader_rule") in ("distinct", "glt-ts")
    ):
        return Choice(False, "uncorrelated factors", "the given options need it")
    if are_measurements(data) and lack_clusters(data):
        return Choice(False, "uncorrelated factors", "the variables form no clusters")
    return Choice(True, "correlated factors", "real factors overlap")


def _model_error(data: PreparedData, options: Options) -> Choice:
    if isinstance(options.get("slab"), FractionalSlab) or options.get("tempering") is True:
        return Choice(None, "no model error", "the given options need it")
    if full_count(data) <= data.n_variables:
        return Choice(None, "no model error", "misfit takes more rows than variables")
    return Choice("learn", "learned model error", "slight misfit is no factor")


def _ordinal(data: PreparedData, options: Options) -> Choice | None:
    # Without model error, ordinal items take time in proportion to the rows.
    obstacle = "ordinal ones take long without model error"
    if options["model_error"] is not None and not data.tails:
        obstacle = against_ordinal(data)
    if not obstacle:
        return Choice("auto", "ordinal items", "the items differ in skew")
    return Choice(None, "binary items as numbers", obstacle) if has_binary_items(data) else None


def _tails(data: PreparedData, options: Options) -> Choice | None:
    if isinstance(options.get("slab"), FractionalSlab) or data.ordinal or not calls_for_t(data):
        return None
    return Choice("t", "heavy tails", "some rows are extreme")


def _lags(data: PreparedData, options: Options) -> Choice | None:
    """The data were prepared with them, which leaves nothing to ask for."""
    if not data.series:
        return None
    return Choice(0, counted(data.series.order, "lag"), "the dated rows depend on earlier ones")


_RULES: dict[str, Callable[[PreparedData, Options], Choice | None]] = {
    "correlated": _correlated,
    "model_error": _model_error,
    "ordinal": _ordinal,
    "tails": _tails,
    "lags": _lags,
}

"""A level in words: its count and the runner-up, its facets, and how a key holds up."""

import numpy as np
import pandas as pd

from sbfa._output.summary.layout import SCREEN_WIDTH, Paragraph, Section, titled
from sbfa._output.summary.names import joined, listing, short_name, short_names
from sbfa._results import Estimates, LevelEstimates
from sbfa._support.types import Integers
from sbfa._support.wording import counted

RULE = "a rule fitted to simulated and real instruments"
_LEAST_RIVAL_PROBABILITY = 0.02
_SURE_TO_HOLD = 0.8
_NAMED_PARTS = 3


def headline(level: LevelEstimates) -> Section:
    fit, count, chances = level._fit, level.n_factors, level.n_factors_probability
    best = int(chances.to_numpy().argmax())
    if fit._sample.settings.n_factors == count and not level._key:
        return [Paragraph(f"{_factors(level)}, as given.", strong=True)]
    title, text = _factors(level), ""
    is_asked = bool(level._key) or count != best or fit._sample.settings.level == count
    if level._key:
        holds = level.key_check["holds"]
        title = f"{counted(count, 'factor')}, by the key: {holds.sum()} of {len(holds)} items hold"
    elif is_asked:
        title = f"{counted(count, 'factor')}, as asked for"
    if not fit._convergence.count_is_settled:
        return [Paragraph(f"{title}.", strong=True), count_range(fit)]
    if is_asked:
        text = f"Left to itself, the fit has {counted(best, 'factor')} ({chances[best]:.2f})"
        if count != best:
            text += f", and gives {count} the probability {chances[count]:.2f}{_change(level)}"
        text += "."
    elif fit._follows_rule:
        title, text = f"{title}, with probability {chances[count]:.2f}", runner_up(level)
    else:
        title += f", with {chance_of(count, chances)}"
    text += f" Probabilities come from {RULE}." * fit._follows_rule
    return [Paragraph(f"{title}.", strong=True), text.lstrip()]


def count_range(fit: Estimates, *, narrow: bool = False) -> str:
    """In place of a probability that would only be a share of the chains."""
    is_broad = fit._follows_rule and not narrow
    counts = fit._levels.count_by_chain if is_broad else _narrow_counts(fit)
    found = _span(counts, "factor")
    return f"The chains favour {found}, and the run does not support a probability."


def _narrow_counts(fit: Estimates) -> Integers:
    drawn = fit._sample.draws.n_long_columns.reshape(fit._sample.n_chains, -1)
    return np.array([np.bincount(chain).argmax() for chain in drawn])


def _span(counts: Integers, noun: str) -> str:
    least, most = counts.min(), counts.max()
    return f"{least} to {most} {noun}s" if least < most else counted(least, noun)


def _factors(level: LevelEstimates) -> str:
    kind = "correlated " * level._solution._is_oblique
    is_broader = level.n_factors < level._fit._judged_count
    return counted(level.n_factors, f"{'broad ' if is_broader else kind}factor")


def chance_of(count: int, probability: pd.Series) -> str:
    """As in "probability 0.85 (4: 0.10, 6: 0.05)"."""
    rivals = probability.drop(count).nlargest(3)
    others = [f"{n}: {p:.2f}" for n, p in rivals.items() if p >= _LEAST_RIVAL_PROBABILITY]
    return f"probability {probability[count]:.2f}" + f" ({', '.join(others)})" * bool(others)


def runner_up(level: LevelEstimates) -> str:
    other = level._runner_up()
    if other is None:
        return ""
    chance = f"{other.probability:.2f}" if other.probability >= 0.005 else "under 0.01"
    return f"The runner-up is {other.n_factors} ({chance}){_change(level, ', which')}."


def _change(level: LevelEstimates, subject: str = "") -> str:
    """What the likeliest other count would join or split."""
    other = level._runner_up()
    if other is None:
        return ""
    factors, names = short_names(level._solution._factors), short_names(level._fit._variables)
    changes = [f"join {joined([factors[at] for at in groups], 'and')}" for groups in other.joined]
    for group, parts in other.split.items():
        smallest = listing([names[at] for at in min(parts, key=len)], SCREEN_WIDTH // 3)
        if len(parts) == 2:
            changes.append(f"split {smallest} off {factors[group]}")
        else:
            changes.append(f"split {factors[group]} into {len(parts)}")
    named = ", and ".join(changes[:_NAMED_PARTS]) + ", and more" * (len(changes) > _NAMED_PARTS)
    return f"{subject or f'; {other.n_factors}'} would {named}" if changes else ""


def facets(level: LevelEstimates) -> str:
    """Those that the run did not wait for are only counted."""
    count = level._fit._judged_count
    if level._joins_nothing or count < 2 or not level.n_factors:
        return ""
    if level._fit._convergence.levels:
        found = _span(_narrow_counts(level._fit), "narrow factor")
        text = f"Facets: {found}. See fit.level({count}), or settle them with until='narrow'."
        return text if count > level.n_factors else ""
    made = [
        f"{short_name(factor)} = {' + '.join(short_names(members))}"
        for factor, members in level.members.items()
        if len(members) > 1
    ]
    joins = f", with {listing(made, SCREEN_WIDTH + 20)}" * bool(made)
    minor = listing(short_names(level.minor), SCREEN_WIDTH // 2)
    aside = f" Set aside, as hardly any variable's main factor: {minor}." * bool(minor)
    return f"Facets: {level._narrow.n_factors} narrow factors{joins}.{aside}"


def strays(level: LevelEstimates) -> Section:
    if not level._key:
        return
    table, found = level.key_check.sort_values("probability", kind="stable"), level.assignment
    gone, doubtful = [], []
    for variable, row in zip(table.index, table.to_dict("records"), strict=True):
        name, scale = short_name(variable), short_name(row["scale"])
        if not row["holds"]:
            rival = f"{short_name(row['rival'])} ({row['rival_probability']:.2f})"
            place = "no factor" if pd.isna(found.at[variable]) else rival
            gone.append(f"{name} from {scale} to {place}")
        elif row["probability"] < _SURE_TO_HOLD:
            doubtful.append(f"{name} ({row['probability']:.2f})")
    yield titled("Strays, with probabilities", gone, 3 * SCREEN_WIDTH)
    yield titled("In doubt, with the probability of holding", doubtful, 3 * SCREEN_WIDTH)

"""A level in words: its count and the runner-up, its facets, and how a key holds up."""

import pandas as pd

from sbfa._output.summary.layout import SCREEN_WIDTH, Paragraph, Section
from sbfa._output.summary.names import listing, short_name, short_names
from sbfa._results import LevelEstimates
from sbfa._support.wording import counted

RULE = "a rule fitted to simulated instruments"
_LEAST_RIVAL_PROBABILITY = 0.02
_SURE_TO_HOLD = 0.8
_NAMED_PARTS = 3


def headline(level: LevelEstimates) -> Section:
    fit, count, chances = level._fit, level.n_factors, level.n_factors_probability
    best, settings = int(chances.to_numpy().argmax()), fit._sample.settings
    source = f"Probabilities of counts come from {RULE}." * fit._follows_rule
    if settings.n_factors == count and not level._key:
        return [Paragraph(f"{_factors(level)}, as given.", strong=True)]
    if level._key or count != best:
        title = f"{counted(count, 'factor')}, as asked for."
        if level._key:
            holds = level.key_check["holds"]
            title = (
                f"{counted(count, 'factor')}, by the key: {holds.sum()} of {len(holds)} items hold."
            )
        text = f"Left to itself, the fit has {counted(best, 'factor')} ({chances[best]:.2f})"
        text += f", and gives {count} the probability {chances[count]:.2f}" * (count != best)
        return [Paragraph(title, strong=True), Paragraph(f"{text}{_change(level)}. {source}")]
    if not fit._follows_rule:
        return [Paragraph(f"{_factors(level)}, with {chance_of(count, chances)}.", strong=True)]
    sentences = [runner_up(level), source]
    if not fit.converged and (n_chains := fit._sample.n_chains) > 1:
        sentences.append(
            f"The count is the same in {fit._levels.agreeing_chains} of {n_chains} chains."
        )
    return [
        Paragraph(f"{_factors(level)}, with probability {chances[count]:.2f}.", strong=True),
        Paragraph(" ".join(filter(None, sentences))),
    ]


def _factors(level: LevelEstimates) -> str:
    kind = "correlated " * level._solution._is_oblique
    is_broader = level.n_factors < level._narrow.n_factors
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
    return f"The runner-up is {other.count} ({chance}){_change(level, ', which')}."


def _change(level: LevelEstimates, subject: str = "") -> str:
    """What the likeliest other count would join or split."""
    other = level._runner_up()
    if other is None:
        return ""
    factors, names = short_names(level._solution._factors), short_names(level._fit._variables)
    changes = [f"join {_and([factors[at] for at in groups])}" for groups in other.joined]
    for group, parts in other.split.items():
        smallest = listing([names[at] for at in min(parts, key=len)], SCREEN_WIDTH // 3)
        if len(parts) == 2:
            changes.append(f"split {smallest} off {factors[group]}")
        else:
            changes.append(f"split {factors[group]} into {len(parts)}")
    if not changes:
        return ""
    more = ", and more" * (len(changes) > _NAMED_PARTS)
    return f"{subject or f'; {other.count}'} would {', and '.join(changes[:_NAMED_PARTS])}{more}"


def facets(level: LevelEstimates) -> Section:
    if level._joins_nothing or not level.n_factors:
        return []
    made = [
        f"{short_name(factor)} = {' + '.join(short_names(members))}"
        for factor, members in level.members.items()
        if len(members) > 1
    ]
    title = f"The {counted(level._narrow.n_factors, 'narrow factor')} of fit.solution()"
    sentences = [f"{title} are facets: {listing(made, SCREEN_WIDTH + 20)}."] if made else []
    if level.minor:
        minor = listing(short_names(level.minor), SCREEN_WIDTH // 2)
        sentences.append(f"Set aside, as hardly any variable's main factor: {minor}.")
    return [Paragraph(" ".join(sentences))] if sentences else []


def strays(level: LevelEstimates) -> Section:
    if not level._key:
        return []
    table, found = level.key_check.sort_values("probability", kind="stable"), level.assignment
    gone, doubtful = [], []
    for variable, row in zip(table.index, table.to_dict("records"), strict=True):
        name, scale = short_name(variable), short_name(row["scale"])
        if row["holds"]:
            doubtful += [f"{name} ({row['probability']:.2f})"] * (
                row["probability"] < _SURE_TO_HOLD
            )
        elif pd.isna(found.at[variable]):
            gone.append(f"{name} from {scale} to no factor")
        else:
            rival = f"{short_name(row['rival'])} ({row['rival_probability']:.2f})"
            gone.append(f"{name} from {scale} to {rival}")
    lists = {
        "Strays, with probabilities": gone,
        "In doubt, with the probability of holding": doubtful,
    }
    return [
        Paragraph(f"{title}: {listing(items, 3 * SCREEN_WIDTH - len(title))}.")
        for title, items in lists.items()
        if items
    ]


def _and(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}"

"""The usual English answer scales, and the order that they give to a set of words."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

# From low to high. Words that share a step have no agreed order, so a scale with two of them is
# not guessed.
_LADDERS = (
    "never|none of the time|at no time|not at all < almost never|hardly ever|very rarely"
    "|very seldom < rarely|seldom|infrequently|not often|not very often|a little of the time"
    " < sometimes|occasionally|once in a while|some of the time|from time to time"
    " < about half the time|about half of the time|half the time|half of the time"
    " < fairly often|quite often < often|frequently|a good bit of the time|a lot of the time"
    " < very often|very frequently|usually|mostly|most of the time < almost always|nearly always"
    " < always|all of the time|all the time|every time|constantly",
    "never < less than once a year < yearly|once a year < a few times a year|several times a year"
    " < less than monthly|less than once a month < monthly|once a month|monthly or less"
    " < a few times a month|several times a month|2 3 times a month|2 4 times a month"
    " < weekly|once a week < a few times a week|several times a week|2 3 times a week"
    " < 4 6 times a week|4 or more times a week|almost daily|almost every day|most days"
    " < daily|every day|once a day|daily or almost daily < several times a day",
    "not at all < several days < more than half the days|over half the days < nearly every day",
    "terrible|awful < very poor|very bad < poor|bad < below average"
    " < fair|average|acceptable|satisfactory|ok|okay|neutral < above average < good < very good"
    " < excellent < outstanding",
    "none|absent|not at all < very mild|minimal < mild|slight|mildly < moderate|moderately"
    " < severe|severely < very severe < extreme",
    "none < very low < low < medium|moderate|average|neutral < high < very high",
    "far below average < below average < average < above average < far above average",
    "definitely not|definitely no < probably not|probably no"
    " < might or might not|maybe|possibly|not sure|unsure|undecided|neutral"
    " < probably|probably yes < very probably < definitely|definitely yes",
    "no < sometimes|somewhat|maybe < yes",
)
_STEPS = [
    {word: step for step, words in enumerate(ladder.split(" < ")) for word in words.split("|")}
    for ladder in _LADDERS
]

# Any other scale is a degree of one quality ("slightly important") or of two opposite ones.
_DEGREES = {
    word: strength
    for strength, words in {
        -3: "not at all|none at all|none|very slightly or not at all|do not at all",
        -2: "not|do not",
        -1: "not very|not so|not too|not really|not much|very little",
        1: "slightly|a little|a little bit|a bit|mildly|hardly|barely",
        2: "somewhat|some|partly|partially|rather|tend to|probably|to some extent",
        3: "moderately|fairly|a moderate amount",
        4: "|quite|quite a bit|quite a lot|mostly|considerably",
        5: "very|strongly|highly|much|very much|very much so|a lot",
        6: "very strongly",
        7: "extremely|completely|totally|entirely|absolutely|fully|definitely|exactly|a great deal",
    }.items()
    for word in words.split("|")
}
_SLIGHTLY = _DEGREES["slightly"]
_DEGREE = "|".join(sorted(filter(None, _DEGREES), key=len, reverse=True))
_GRADED = re.compile(rf"({_DEGREE})(?: (.+))?|(.+?) ({_DEGREE})")
_OPPOSITES = {
    "false": "true",
    "bad": "good",
    "poor": "good",
    "difficult": "easy",
    "hard": "easy",
    "negative": "positive",
    "worse": "better",
    "oppose": "support",
    "sad": "happy",
}
_NEGATED = re.compile(r"(?:dis|un|in|im|ir)(.+)")
_MIDDLE = re.compile(
    r"(neutral|neither)(\W.+)?|undecided|uncertain|unsure|not sure|no opinion|(about )?the same"
)
_UNSURE = frozenset({"undecided", "uncertain", "unsure", "not sure", "no opinion"})
_LONGEST_ANSWER, _MOST_WORDS = 60, 6


def fold(cell: str) -> str:
    """The form in which answers are compared."""
    cell = unicodedata.normalize("NFKC", cell)
    return " ".join(cell.casefold().replace("\u2019", "'").split()).rstrip(".")


def in_order(words: Collection[str]) -> dict[str, float] | None:
    """Folded words, numbered from low to high, or None unless their order is clear.

    "Not sure" is the middle of a scale that has no other, and else gets NaN.
    """
    if any(len(word) > _LONGEST_ANSWER for word in words):
        return None
    if (numbers := _numbered(words)) is not None or not (unsure := _UNSURE & set(words)):
        return numbers
    numbers = _numbered(set(words) - unsure)
    return numbers and numbers | dict.fromkeys(unsure, float("nan"))


@lru_cache(maxsize=4096)
def is_scale_word(word: str) -> bool:
    """Whether a folded word looks like an answer even without the rest of its scale."""
    plain = _plain(word)
    is_listed = any(plain in steps for steps in _STEPS) or plain in ("agree", "disagree")
    is_graded = plain.count(" ") < _MOST_WORDS and _GRADED.fullmatch(plain)
    return is_listed or bool(is_graded or _MIDDLE.fullmatch(plain))


def _plain(word: str) -> str:
    return " ".join(re.sub(r"[-_,\u2013]", " ", word).split())


def _numbered(words: Collection[str]) -> dict[str, float] | None:
    plain = [_plain(word) for word in words]
    untailed = [re.sub(r" true( of me| for me)?$", "", word) for word in plain]
    ladder = next((steps for steps in _STEPS if steps.keys() >= set(untailed)), None)
    graded = ([ladder[word] for word in untailed], 0) if ladder else _graded(plain)
    if graded is None or len(set(graded[0])) < len(set(plain)):
        return None
    ranks, n_unused = graded
    steps = sorted(set(ranks))
    return {word: n_unused + 1.0 + steps.index(r) for word, r in zip(words, ranks, strict=True)}


def _graded(words: list[str]) -> tuple[list[int], int] | None:
    """Each word's rank, and how many steps at the low end nobody chose."""
    parts = {word: _degree_and_stem(word) for word in words if not _MIDDLE.fullmatch(word)}
    stems = {stem for _, stem in parts.values()}
    signs = _signs(stems - {""} or stems)
    if signs is None:
        return None
    strengths = {strength for strength, _ in parts.values()}
    if -1 in signs.values() and (min(strengths) < 0 or "" in stems):
        return None
    if min(strengths) < 0 and _SLIGHTLY in strengths and len(parts) < len(words):
        return None  # Scales put "neutral" on either side of "slightly".
    ranks = [parts[w][0] * signs.get(parts[w][1], 1) if w in parts else 0 for w in words]
    return ranks, len({rank for rank in ranks if rank > -min(ranks)}) if len(signs) > 1 else 0


def _degree_and_stem(word: str) -> tuple[int, str]:
    match = _GRADED.fullmatch(word)
    if match is None:
        return _DEGREES[""], word
    return _DEGREES[match[1] or match[4]], match[2] or match[3] or ""


def _signs(stems: set[str]) -> dict[str, int] | None:
    if len(stems) == 1:
        (stem,) = stems
        return {stem: -1 if stem == "disagree" else 1}
    if len(stems) == 2:
        for low, high in (sorted(stems), sorted(stems, reverse=True)):
            negated = _NEGATED.fullmatch(low)
            if high in (_OPPOSITES.get(low), negated and negated[1]):
                return {low: -1, high: 1}
    return None

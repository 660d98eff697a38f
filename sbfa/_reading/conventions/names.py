"""What a column's name says about it."""

import re

_ID = re.compile(
    r"(?i:(.*[\W_])?id|id[\W_].*|unnamed: 0|row[\W_]?names?|#|(sas|cal|obs|observation_)?date?"
    r"|datum|fecha|timestamp|yyyymm(dd)?|(case|resp|respondent|subj|subject|participant|user)id)"
    r"|.*[a-z]I[Dd]"
)
_PERSON = re.compile(r"(?i)subject|participant|respondent|person|case")
_COUNTER = re.compile(
    r"(?i)index|obs|observation|row|n[or]\.?|number|sample"
    r"|day|week|month|quarter|year|period|time|name|variable|country|gene"
)


def names_ids(name: str) -> bool:
    return _ID.fullmatch(name) is not None


def names_people(name: str) -> bool:
    return _PERSON.fullmatch(name) is not None


def may_name_labels(name: str) -> bool:
    """Some of these also name measurements, so the values must agree."""
    return names_ids(name) or names_people(name) or _COUNTER.fullmatch(name) is not None

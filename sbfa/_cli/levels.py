"""From --factors and --key to the level that a command reports."""

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

import sbfa
from sbfa._data.prepared import PreparedData
from sbfa._model.settings import Settings
from sbfa._reading import read_rows
from sbfa._results.key import checked_count, checked_key


def read_key(path: str, variables: Iterable[object]) -> pd.Series:
    """The first two columns of a text file or a workbook: a variable, and its scale."""
    rows = [row.cells[:2] for row in read_rows(path, "a key") if row.width > 1]
    if rows and rows[0][0] not in set(map(str, variables)):
        del rows[0]  # the header
    if not rows:
        raise sbfa.DataError(f"{path}: a key needs two columns, the variables and their scales.")
    return pd.Series([scale for _, scale in rows], [variable for variable, _ in rows])


def with_level(settings: Settings, data: PreparedData, arguments: Namespace) -> Settings:
    """A count or a key takes the place of any that the settings had."""
    count, key_file = arguments.factors, arguments.key
    if count is None and key_file is None:
        return settings
    key = checked_key(read_key(key_file, data.variables), data.variables, count) if key_file else ()
    if isinstance(count, int):
        count = checked_count(count, data)
    return replace(settings, level=count, key=key)


def at_level(fit: sbfa.Posterior, arguments: Namespace) -> sbfa.Posterior:
    """A saved fit, read at another level."""
    run = fit._run
    settings = with_level(run.settings, run.data, arguments)
    return fit if settings is run.settings else sbfa.Posterior(replace(run, settings=settings))

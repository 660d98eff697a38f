"""Data that ship with sbfa."""

from importlib.resources import files

import pandas as pd

__all__ = ["euro_rates", "self_esteem"]


def euro_rates() -> pd.DataFrame:
    """Monthly log returns of 22 currencies against the euro, February 2008 to February 2022.

    Source: the European Central Bank's euro reference rates on the first trading day of each
    month, turned into returns.
    """
    with files(__name__).joinpath("euro_rates_2008_2022.csv").open("rb") as file:
        return pd.read_csv(file, index_col="date", parse_dates=True)


def self_esteem() -> pd.DataFrame:
    """103 people's answers, from 1 to 5, to the 16 items of the Self-Liking/Self-Competence Scale.

    Each item has its number in the scale, after an L for self-liking or a C for self-competence.
    Reversed items are not recoded. Source: a Polish study of 2020, in Michal Kosinski's R package
    stenR (MIT licence).
    """
    with files(__name__).joinpath("self_esteem.csv").open("rb") as file:
        return pd.read_csv(file)

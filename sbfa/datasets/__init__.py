"""Data that ship with sbfa."""

from importlib.resources import files

import pandas as pd

__all__ = ["euro_rates"]


def euro_rates() -> pd.DataFrame:
    """Monthly log returns of 22 currencies against the euro, February 2008 to February 2022.

    Source: the European Central Bank's euro reference rates on the first trading day of each
    month, turned into returns.
    """
    with files(__name__).joinpath("euro_rates_2008_2022.csv").open("rb") as file:
        return pd.read_csv(file, index_col="date", parse_dates=True)

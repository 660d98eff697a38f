"""What a format with typed columns holds."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Contents:
    frame: pd.DataFrame
    texts: dict[Any, str | None] = field(default_factory=dict)
    value_labels: dict[Any, dict[Any, str]] = field(default_factory=dict)
    declared: list[str] = field(default_factory=list)
    """The columns that declare codes for a missing value. Those are NaN already."""
    n_obs: int | None = None
    """The observations behind a covariance matrix."""

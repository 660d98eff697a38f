"""The errors and warnings that sbfa raises."""

import inspect
import warnings


class DataError(ValueError):
    """The data, or a file, cannot be used as given. The message names the cause and the remedy."""


class SamplingError(RuntimeError):
    """The chain failed, or its draws cannot answer the question asked."""


class DataWarning(UserWarning):
    """Something in the data was dropped or assumed, or looks like a mistake."""


class ConvergenceWarning(UserWarning):
    """The run should not be trusted as it stands. The message says why, and what to do."""


def warn(message: str, category: type[Warning]) -> None:
    """Point the warning at the nearest line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "sbfa":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)

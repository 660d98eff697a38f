"""The errors and warnings that sbfa raises."""


class DataError(ValueError):
    """The data, or a file, cannot be used as given. The message names the cause and the remedy."""


class SamplingError(RuntimeError):
    """The chain failed, or its draws cannot answer the question asked."""


class DataWarning(UserWarning):
    """Something in the data was dropped or assumed, or looks like a mistake."""


class ConvergenceWarning(UserWarning):
    """The run should not be trusted as it stands. The message says why, and what to do."""

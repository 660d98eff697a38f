"""The base of `Observations`."""

from sbfa._results.diagnostics import Diagnostics as Measures

__all__ = ["Measures"]

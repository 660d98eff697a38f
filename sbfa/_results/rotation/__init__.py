"""From groups of variables to their factors' loadings, in plain arrays."""

from sbfa._results.rotation.axes import Pattern, fit_groups, refit
from sbfa._results.rotation.population import Population

__all__ = ["Pattern", "Population", "fit_groups", "refit"]

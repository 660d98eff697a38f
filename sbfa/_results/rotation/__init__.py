"""From groups of variables to their factors' loadings, in plain arrays."""

from sbfa._results.rotation.axes import Pattern, fit_groups, refit
from sbfa._results.rotation.population import Population
from sbfa._results.rotation.replicates import replicates

__all__ = ["Pattern", "Population", "fit_groups", "refit", "replicates"]

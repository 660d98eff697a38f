"""What the draws say."""

from sbfa._posterior.posterior import Posterior, load
from sbfa._posterior.solution import Solution

__all__ = ["Posterior", "Solution", "load"]

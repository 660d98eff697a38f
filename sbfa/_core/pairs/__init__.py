"""The moves of pairs of variables whose errors are correlated."""

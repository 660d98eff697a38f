"""The moves of correlated factors."""

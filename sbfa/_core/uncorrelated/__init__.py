"""Further moves for uncorrelated factors."""

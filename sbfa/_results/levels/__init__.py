"""Which factors belong together: their grouping and their tree, in plain arrays."""

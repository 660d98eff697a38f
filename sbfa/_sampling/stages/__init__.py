"""A run as a list of stages, and the policies that choose them. Nothing here reads the clock."""

"""A run: the target, the sweeps that sample it, and their schedule."""

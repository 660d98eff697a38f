"""Carry out a run's stages on workers, with a progress bar and a time limit."""

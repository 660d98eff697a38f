"""Searches for columns that others determine: exactly, but for rounding, or but for a few slips."""

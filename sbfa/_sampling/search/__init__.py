"""Where chains start, and how warm-up finds and compares modes."""

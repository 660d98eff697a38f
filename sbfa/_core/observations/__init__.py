"""From the observations to normal rows without gaps."""

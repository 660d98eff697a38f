"""What a fit with lags says: paths, persistence, nowcasts and forecasts.

Some of it is simulated, always from the same seed, so that a fit gives the same answer each time.
"""

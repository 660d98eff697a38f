"""The compiled sampler: its types, and one module for each step of the sweep."""

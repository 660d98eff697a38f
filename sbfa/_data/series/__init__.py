"""Rows in time order. Given the past they are independent, so the sampler gets innovations."""

"""What all samplers share: the state, the prior, the data, and the base of every step."""

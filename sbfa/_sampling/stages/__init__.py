"""Which stage comes next. Each sampler has its own schedule, and none reads the clock."""

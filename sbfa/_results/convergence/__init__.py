"""Whether the chains give one answer."""

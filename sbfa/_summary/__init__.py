"""The answer on one screen, as text or HTML."""

from sbfa._summary.content import summarise
from sbfa._summary.layout import Summary

__all__ = ["Summary", "summarise"]

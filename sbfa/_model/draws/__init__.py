"""What a run has drawn."""

from sbfa._model.draws.stored import PER_DRAW, Draws, Pairs, evenly_taken

__all__ = ["PER_DRAW", "Draws", "Pairs", "evenly_taken"]

"""Warm-up's search for the best mode: jump, settle, and go back only from a clearly worse place.

It only chooses where sampling starts, so it need not leave the posterior unchanged. But chains that
all climbed to one top would agree whatever else there is, so it leaves them spread over all the
places that may matter.
"""

from dataclasses import dataclass, replace

import numpy as np

from sbfa._data.prepared import PreparedData
from sbfa._model.draws.sample import Sample
from sbfa._sampling.chains import ChainState, Point
from sbfa._sampling.search.scores import place_scores
from sbfa._sampling.search.sparse_rotation import sparse_rotation
from sbfa._sampling.search.starts import admissible
from sbfa._sampling.target import Target
from sbfa._support.types import Flags, Floats

_WIDTHS = (0.12, 0.22)
_LEAST_GAP = 8.0
_GAP_IN_STANDARD_ERRORS = 2.5
_PATIENCE = 2


@dataclass(frozen=True, eq=False)
class Search:
    """The place that each chain holds, of those that it has found by itself."""

    points: tuple[Point, ...]
    scores: Floats
    gap: float
    """Scores closer than this may be those of one mode."""
    rounds: int = 0
    idle_rounds: int = 0
    """Since the best score last rose by the gap."""

    @classmethod
    def of(cls, sample: Sample, chains: tuple[ChainState, ...]) -> "Search":
        # The first half may still be on its way from a start or a jump.
        scores = place_scores(sample, skipped_share=0.5)
        error_of_difference = np.sqrt(2 * scores.var(axis=1, ddof=1).mean() / scores.shape[1])
        gap = max(_GAP_IN_STANDARD_ERRORS * float(error_of_difference), _LEAST_GAP)
        return cls(tuple(chain.points[0] for chain in chains), scores.mean(axis=1), gap)

    @property
    def lagging(self) -> Flags:
        return self.scores < self.scores.max() - self.gap

    @property
    def is_confirmed(self) -> bool:
        """Whether two chains have found the best score on their own."""
        return bool((~self.lagging).sum() >= 2)

    @property
    def is_settled(self) -> bool:
        return self.is_confirmed and self.idle_rounds >= _PATIENCE + bool(self.lagging.any())

    def after(self, trial: "Search") -> "Search":
        best = max(self.scores.max(), trial.scores.max())
        moves_on = trial.scores > np.minimum(self.scores, best - self.gap / 2)
        pairs = zip(self.points, trial.points, moves_on, strict=True)
        rose = trial.scores.max() > self.scores.max() + self.gap
        return Search(
            tuple(new if keep else old for old, new, keep in pairs),
            np.where(moves_on, trial.scores, self.scores),
            (self.gap + trial.gap) / 2,
            self.rounds + 1,
            0 if rose else self.idle_rounds + 1,
        )

    def final_points(self) -> list[Point]:
        """Lagging chains join a confirmed mode. Otherwise they stay, for diagnostics to find."""
        sources = np.arange(len(self.points))
        if self.is_confirmed:
            sources[self.lagging] = np.resize(sources[~self.lagging], self.lagging.sum())
        return [self.points[source] for source in sources]


def jumped(chain: ChainState, point: Point, data: PreparedData, target: Target) -> ChainState:
    """The chain at `point`, with some of its densest factors rotated afresh."""
    bits = chain.random_bits()
    rng = np.random.Generator(bits)
    shared = 0 if point.pair_loadings is None else point.pair_loadings**2
    deviations, sizes = np.sqrt(point.variances + shared), np.count_nonzero(point.loadings, axis=0)
    sizes, factors = sizes[sizes > 2], point.loadings[:, sizes > 2] / deviations[:, None]
    if not 2 <= len(sizes) <= len(data.expected_root):
        return chain.restarted((point,))

    loadings = _without_zeros(factors, data.expected_root / deviations / np.sqrt(data.n_obs))
    densest = np.argsort(-sizes * rng.lognormal(0, 0.1, len(sizes)))
    turned = densest[: rng.integers(2, len(sizes) + 1, size=2).max()]
    width = float(np.exp(rng.uniform(*np.log(_WIDTHS))))
    loadings[:, turned] = sparse_rotation(loadings[:, turned], width, rng)
    errors = np.sqrt((1 + (loadings**2).sum(axis=1, keepdims=True) / 3) / data.n_obs)
    loadings[np.abs(loadings) < 2.5 * errors] = 0
    loadings = admissible(loadings, target.settings) * deviations[:, None]
    n_columns = loadings.shape[1]
    moved = point._replace(
        loadings=loadings,
        slab_scales=np.full(n_columns, target.slab_mean),
        log_odds=np.zeros(n_columns),
    )
    return replace(chain, generator=dict(bits.state)).restarted((moved,))


def _without_zeros(factors: Floats, root: Floats) -> Floats:
    """The unrestricted estimate that lies nearest. Both are in units of the errors' spread."""
    eigenvalues, vectors = np.linalg.eigh(root @ root.T)
    top = slice(-factors.shape[1], None)
    shrinkage = np.sqrt(np.maximum(1 - 1 / np.maximum(eigenvalues[top], 1), 0.01))
    axes = root.T @ vectors[:, top] * shrinkage
    left, _, right = np.linalg.svd(axes.T @ factors)
    return axes @ left @ right

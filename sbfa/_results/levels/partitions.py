"""The variables in any number of groups, from their observed correlations."""

from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage

from sbfa._support.types import Floats, Integers


class Partitions:
    """`root` has rows whose cross-products are proportional to the covariances."""

    def __init__(self, root: Floats) -> None:
        self._units = root / np.linalg.norm(root, axis=0)
        self._found: dict[int, Integers] = {}

    @cached_property
    def _axes(self) -> Floats:
        _, sizes, directions = np.linalg.svd(self._units, full_matrices=False)
        return directions.T * sizes

    def groups(self, count: int) -> Integers:
        if count not in self._found:
            self._found[count] = self._grouped(count)
        return self._found[count].copy()

    def _grouped(self, count: int) -> Integers:
        if count == 1:
            return np.zeros(len(self._axes), dtype=np.int64)
        points = self._axes[:, :count] / np.linalg.norm(self._axes[:, :count], axis=1)[:, None]
        distances = np.sqrt(np.maximum(1 - np.abs(points @ points.T), 0))
        tree = linkage(distances[np.triu_indices(len(points), 1)], "ward")
        groups = cut_tree(tree, count)[:, 0]
        return np.argsort(np.argsort(-np.bincount(groups), kind="stable"))[groups]

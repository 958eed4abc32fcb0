"""Sums between rows and the ranges of slots that they span, without any subtraction."""

import numpy as np

from survboot._typing import Floats, Ints


class RangeSums:
    """A segment tree over the slots, for rows that span those from `first` to before `last`.

    A running total that takes rows out again loses a small risk set after a large one, and relative
    risks can differ by any factor. So each range is cut into the nodes of a binary tree over the
    slots, at most two from each level. Node k has children 2k and 2k + 1, and the leaves come last.
    """

    def __init__(self, first: Ints, last: Ints, slots: int) -> None:
        from scipy.sparse import csr_array  # It is slow to import, and few analyses need it.

        self._slots, self._levels = slots, max(slots - 1, 0).bit_length()
        self._leaves = 1 << self._levels
        rows, low, high = np.arange(len(first)), first + self._leaves, last + self._leaves
        owners, nodes = [], []
        for _ in range(self._levels + 1):
            is_uncovered = low < high
            rows, low, high = rows[is_uncovered], low[is_uncovered], high[is_uncovered]
            odd_low, odd_high = np.flatnonzero(low & 1), np.flatnonzero(high & 1)
            owners += [rows[odd_low], rows[odd_high]]
            nodes += [low[odd_low], high[odd_high] - 1]
            low, high = (low + 1) >> 1, high >> 1
        places = np.concatenate(owners), np.concatenate(nodes)
        self._cover = csr_array((np.ones(len(places[0])), places), (len(first), 2 * self._leaves))

    def by_slot(self, of_rows: Floats) -> Floats:
        """For each slot, the sum over the rows that span it. Further axes are kept."""
        tree: Floats = np.asarray(self._cover.T @ of_rows)
        for level in range(self._levels):
            start = 1 << level
            children = tree[2 * start : 4 * start].reshape(start, 2, *tree.shape[1:])
            children += tree[start : 2 * start, None]
        return tree[self._leaves : self._leaves + self._slots]

    def by_row(self, of_slots: Floats) -> Floats:
        """For each row, the sum over the slots that it spans. Further axes are kept."""
        tree = np.zeros((2 * self._leaves, *of_slots.shape[1:]))
        tree[self._leaves : self._leaves + self._slots] = of_slots
        for level in reversed(range(self._levels)):
            start = 1 << level
            children = tree[2 * start : 4 * start]
            tree[start : 2 * start] = children[::2] + children[1::2]
        return np.asarray(self._cover @ tree)

    def least_by_row(self, of_slots: Floats) -> Floats:
        """For each row, the minimum over the slots that it spans, or infinity if there are none."""
        tree = np.full(2 * self._leaves, np.inf)
        tree[self._leaves : self._leaves + self._slots] = of_slots
        for level in reversed(range(self._levels)):
            start = 1 << level
            tree[start : 2 * start] = tree[2 * start : 4 * start].reshape(start, 2).min(axis=1)
        cover = self._cover.tocoo()
        least = np.full(cover.shape[0], np.inf)
        np.minimum.at(least, cover.row, tree[cover.col])
        return least

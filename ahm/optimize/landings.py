"""Where a year's first step lands, and many models' landings summed into sparse rows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ahm.support.arrays import Array, in_shape

# Summing into a dense band is quicker than sorting, unless the band has over so many cells for each entry.
_MOST_CELLS_AN_ENTRY = 4


@dataclass(frozen=True, eq=False)
class Landing:
    """Next states under some models, as nodes by cases. A node is one value of the noise under one model.

    `models` has each node's place among them, `blocks` its block, and `probabilities` its chance under its model.
    Along each axis a state lies between the point numbered in `lowers` and the next, which has this one of `shares`.
    """

    cases: int
    models: Array
    blocks: Array
    probabilities: Array
    lowers: list[Array]
    shares: list[Array]

    @property
    def size(self) -> int:
        """Entries for each case."""
        return len(self.probabilities) * 2 ** len(self.lowers)

    def first_corner(self, lengths: Sequence[int], starts: Array | int = 0) -> Array:
        """The number of the corner below. A block has `lengths` points along its axes, and cases have `starts`."""
        numbers = starts
        if self.blocks.any():
            numbers = self.blocks[:, None] * math.prod(lengths) + starts
        for lower, stride in zip(self.lowers, _strides_of(lengths), strict=True):
            numbers = numbers + (lower * stride if stride > 1 else lower)
        return in_shape(numbers, (len(self.probabilities), self.cases))

    def corners(self, lengths: Sequence[int], weights: Array) -> list[tuple[int, Array]]:
        """Each corner's distance from the first, and its share of the `weights`. Each axis doubles the corners."""
        corners = [(0, weights)]
        for share, stride in zip(self.shares, _strides_of(lengths), strict=True):
            uppers = [(offset + stride, weight * share) for offset, weight in corners]
            corners = [(offset, weight - upper) for (offset, weight), (_, upper) in zip(corners, uppers, strict=True)]
            corners += uppers
        return corners

    def entries(self, lengths: Sequence[int], weights: Array | None = None) -> tuple[Array, Array]:
        """Cases by entries: the landing points, which may repeat, and their probabilities times any `weights`."""
        first = self.first_corner(lengths)
        corners = self.corners(lengths, in_shape(self.weighted(weights)[:, None], first.shape))
        points = np.vstack([first + offset for offset, _ in corners])
        probabilities = np.vstack([shares for _, shares in corners])
        return points.T.copy(), probabilities.T.copy()

    def weighted(self, weights: Array | None) -> Array:
        """The nodes' probabilities, with any weights of the models along the last axis."""
        if weights is None:
            return self.probabilities
        return weights[..., self.models] * self.probabilities

    def interpolated(self, table: Array, lengths: Sequence[int], starts: Array) -> Array:
        """Nodes by cases by the columns of a table, in which each case's own rows begin at `starts`."""
        first = self.first_corner(lengths, starts)
        offsets = [0]
        for stride in _strides_of(lengths):
            offsets = [offset + step for offset in offsets for step in (0, stride)]
        values = [table[offset:].take(first, axis=0) for offset in offsets]
        # Neighbours in the list differ along the last axis, and each round joins them.
        for share in reversed(self.shares):
            pairs = zip(values[::2], values[1::2], strict=True)
            values = [below + share[..., None] * (above - below) for below, above in pairs]
        return values[0]


def _strides_of(lengths: Sequence[int]) -> Iterator[int]:
    return (math.prod(lengths[axis + 1 :]) for axis in range(len(lengths)))


def summed_rows(landing: Landing, lengths: Sequence[int], weights: Array | None) -> tuple[Array, Array, Array]:
    """Row lengths, landing points, and values by layer: the models' mixture, or with no `weights` each model's own."""
    if lengths:
        firsts = [lower.min(axis=0) for lower in landing.lowers]
        spans = [lower.max(axis=0) - first + 2 for lower, first in zip(landing.lowers, firsts, strict=True)]
        widths = [int(span.max()) for span in spans]
        blocks = int(landing.blocks.max()) + 1
        # With one block, a box can stop where its own case does along the first axis.
        depths = spans[0] if blocks == 1 else np.full(landing.cases, blocks * widths[0])
        cells = math.prod(widths[1:]) * depths
        if cells.mean() <= _MOST_CELLS_AN_ENTRY * landing.size:
            return _in_a_band(landing, lengths, firsts, widths, cells, weights)
    return _by_sorting(landing, lengths, weights)


def _in_a_band(
    landing: Landing,
    lengths: Sequence[int],
    firsts: list[Array],
    widths: list[int],
    cells: Array,
    weights: Array | None,
) -> tuple[Array, Array, Array]:
    """Each case has so many `cells`: for each block, the points of a box that starts at `firsts` and has `widths`."""
    starts = np.concatenate([[0], np.cumsum(cells)])
    origins = starts[:-1] - sum(first * stride for first, stride in zip(firsts, _strides_of(widths), strict=True))
    places = landing.first_corner(widths, origins)
    band = np.zeros((_layers(landing, weights), starts[-1]))
    if len(band) > 1:
        places = places + landing.models[:, None] * starts[-1]
    for offset, shares in landing.corners(widths, landing.weighted(weights)[:, None]):
        np.add.at(band.ravel()[offset:], places.ravel(), shares.ravel())
    is_used = band[0] != 0 if len(band) == 1 else band.any(axis=0)
    used = np.flatnonzero(is_used)
    row_lengths = np.diff(np.searchsorted(used, starts))
    if len(widths) == 1 and not landing.blocks.any():
        return row_lengths, used - np.repeat(origins, row_lengths), band.take(used, axis=1)
    blocks = landing.blocks.max() + 1
    in_box = np.ravel_multi_index(tuple(np.indices((blocks, *widths))), (blocks, *lengths))
    points = in_box.take(used - np.repeat(starts[:-1], row_lengths))
    points += np.repeat(np.ravel_multi_index(tuple(firsts), tuple(lengths)), row_lengths)
    return row_lengths, points, band.take(used, axis=1)


def _by_sorting(landing: Landing, lengths: Sequence[int], weights: Array | None) -> tuple[Array, Array, Array]:
    """Each row is sorted by landing point, so that repeats are neighbours and can be summed into one entry."""
    points, probabilities = landing.entries(lengths, weights)
    order = np.argsort(points, axis=1)
    flat = order + np.arange(landing.cases)[:, None] * points.shape[1]
    points = points.ravel()[flat]
    probabilities = probabilities.ravel()[flat]
    is_new = np.ones(points.shape, bool)
    is_new[:, 1:] = points[:, 1:] != points[:, :-1]
    entry = np.cumsum(is_new) - 1
    size = int(entry[-1]) + 1
    layers = _layers(landing, weights)
    if layers > 1:
        # Each model sums into its own layer of `size` entries. The entries go by corner, and then by node.
        entry += np.resize(landing.models, landing.size)[order].ravel() * size
    values = np.bincount(entry, probabilities.ravel(), layers * size).reshape(layers, size)
    return is_new.sum(axis=1), points[is_new], values


def _layers(landing: Landing, weights: Array | None) -> int:
    return int(landing.models[-1]) + 1 if weights is None else 1

"""Where a year's first step lands, and many models' landings summed into sparse rows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ahm.arrays import Array

# Summing into a dense band is quicker than sorting, unless the band has over so many cells for each entry.
_MOST_CELLS_AN_ENTRY = 4


@dataclass(frozen=True, eq=False)
class Landing:
    """One model's next states, as nodes of the noise by cases. `probabilities` are the nodes'.

    Along each axis a state lies between the point numbered in `lowers` and the next, which has this one of `shares`.
    """

    block: int
    lowers: list[Array]
    shares: list[Array]
    probabilities: Array

    @property
    def size(self) -> int:
        """Entries for each case."""
        return len(self.probabilities) * 2 ** len(self.lowers)

    def first_corner(self, lengths: Sequence[int], start: Array | int = 0) -> Array:
        """The number of the corner below, among points that are numbered with so many along each axis."""
        numbers = np.zeros((1, 1), np.intp) + start
        for lower, stride in zip(self.lowers, strides_of(lengths), strict=True):
            numbers = numbers + (lower * stride if stride > 1 else lower)
        return numbers

    def corners(self, lengths: Sequence[int], weights: Array) -> list[tuple[int, Array]]:
        """Each corner's distance from the first, and its share of the `weights`. Each axis doubles the corners."""
        corners = [(0, weights)]
        for share, stride in zip(self.shares, strides_of(lengths), strict=True):
            uppers = [(offset + stride, weight * share) for offset, weight in corners]
            corners = [(offset, weight - upper) for (offset, weight), (_, upper) in zip(corners, uppers, strict=True)]
            corners += uppers
        return corners

    def entries(self, lengths: Sequence[int], cases: int) -> tuple[Array, Array]:
        """Cases by entries: the landing points and their probabilities. Points may repeat."""
        shape = (len(self.probabilities), cases)
        first = np.broadcast_to(self.first_corner(lengths, self.block * math.prod(lengths)), shape)
        corners = self.corners(lengths, np.broadcast_to(self.probabilities[:, None], shape))
        points = np.vstack([first + offset for offset, _ in corners])
        return points.T.copy(), np.vstack([weights for _, weights in corners]).T.copy()

    def interpolated(self, table: Array, lengths: Sequence[int], rows: Array) -> Array:
        """By case, the expected value in a flat table, in which each case's own values start at `rows`."""
        first = self.first_corner(lengths, rows + self.block * math.prod(lengths))
        offsets = [0]
        for stride in strides_of(lengths):
            offsets = [offset + step for offset in offsets for step in (0, stride)]
        values = [table[offset:].take(first) for offset in offsets]
        # Neighbours in the list differ along the last axis, and each round joins them.
        for share in reversed(self.shares):
            values = [below + share * (above - below) for below, above in zip(values[::2], values[1::2], strict=True)]
        return self.probabilities @ np.broadcast_to(values[0], (len(self.probabilities), len(rows)))


def strides_of(lengths: Sequence[int]) -> Iterator[int]:
    return (math.prod(lengths[axis + 1 :]) for axis in range(len(lengths)))


def summed_rows(
    landings: list[Landing], lengths: Sequence[int], cases: int, weights: Array | None
) -> tuple[Array, Array, Array]:
    """Row lengths, landing points, and values by layer: the models' mixture, or with no `weights` each model's own."""
    by_axis = [[landing.lowers[axis] for landing in landings] for axis in range(len(lengths))]
    firsts = [np.min([lower.min(axis=0) for lower in lowers], axis=0) for lowers in by_axis]
    lasts = [np.max([lower.max(axis=0) for lower in lowers], axis=0) for lowers in by_axis]
    widths = [int((last - first).max()) + 2 for first, last in zip(firsts, lasts, strict=True)]
    cells = len({landing.block for landing in landings}) * math.prod(widths)
    if not lengths or cells > _MOST_CELLS_AN_ENTRY * sum(landing.size for landing in landings):
        return _by_sorting(landings, lengths, cases, weights)
    return _in_a_band(landings, lengths, firsts, widths, weights)


def _in_a_band(
    landings: list[Landing], lengths: Sequence[int], firsts: list[Array], widths: list[int], weights: Array | None
) -> tuple[Array, Array, Array]:
    """Each case has a cell for each block and each point of a box, which starts at its `firsts` and has `widths`."""
    blocks, box, cases = sorted({landing.block for landing in landings}), math.prod(widths), len(firsts[0])
    cells = len(blocks) * box
    starts = cells * np.arange(cases + 1)
    origins = starts[:-1] - sum(first * stride for first, stride in zip(firsts, strides_of(widths), strict=True))
    band = np.zeros((len(landings) if weights is None else 1, cases * cells))
    for number, landing in enumerate(landings):
        layer, weight = (band[number], 1.0) if weights is None else (band[0], weights[number])
        first = landing.first_corner(widths, origins + box * blocks.index(landing.block)).ravel()
        for offset, shares in landing.corners(widths, weight * landing.probabilities[:, None]):
            np.add.at(layer[offset:], first, shares.ravel())
    used = np.flatnonzero(band[0] != 0 if len(band) == 1 else band.any(axis=0))
    row_lengths = np.diff(np.searchsorted(used, starts))
    block_of, *places = np.indices((len(blocks), *widths)).reshape(-1, cells)
    in_box = np.ravel_multi_index((np.array(blocks)[block_of], *places), (blocks[-1] + 1, *lengths))
    points = in_box.take(used - np.repeat(starts[:-1], row_lengths))
    points += np.repeat(np.ravel_multi_index(tuple(firsts), tuple(lengths)), row_lengths)
    return row_lengths, points, band.take(used, axis=1)


def _by_sorting(
    landings: list[Landing], lengths: Sequence[int], cases: int, weights: Array | None
) -> tuple[Array, Array, Array]:
    """Each row is sorted by landing point, so that repeats are neighbours and can be summed into one entry."""
    entries = (landing.entries(lengths, cases) for landing in landings)
    points, probabilities = (np.hstack(parts) for parts in zip(*entries, strict=True))
    model_of = np.repeat(np.arange(len(landings)), [landing.size for landing in landings])
    order = np.argsort(points, axis=1)
    flat = order + np.arange(cases)[:, None] * points.shape[1]
    points, probabilities = points.ravel()[flat], probabilities.ravel()[flat]
    is_new = np.ones(points.shape, bool)
    is_new[:, 1:] = points[:, 1:] != points[:, :-1]
    entry = np.cumsum(is_new) - 1
    size, layers = int(entry[-1]) + 1, len(landings) if weights is None else 1
    if weights is None:
        # Each model sums into its own layer of `size` entries.
        entry += model_of[order].ravel() * size
    else:
        probabilities *= weights[model_of][order]
    values = np.bincount(entry, probabilities.ravel(), layers * size).reshape(layers, size)
    return is_new.sum(axis=1), points[is_new], values

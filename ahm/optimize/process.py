"""Markov decision processes whose transitions are a sparse step followed by a factored one."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ahm.support.arrays import Array

Operator = Callable[[Array], Array]


def _unchanged(values: Array) -> Array:
    return values


@dataclass(eq=False)
class Process:
    """`rewards` is actions by states, -inf where an action is barred. `moves` has a row for each, in that order.

    The expected next value is `moves @ spread(values)`.
    """

    rewards: Array
    moves: sparse.csr_array
    spread: Operator = _unchanged

    def expect(self, values: Array) -> Array:
        """Actions by states: the expectation of `values` next year."""
        return (self.moves @ self.spread(values)).reshape(self.rewards.shape)

    def moves_under(self, policy: Array) -> sparse.csr_array:
        if len(self.rewards) == 1:
            return self.moves
        return self.moves[policy * len(policy) + np.arange(len(policy))]

    def follow(self, policy: Array) -> Operator:
        """The expectation of next year's values under one policy."""
        moves = self.moves_under(policy)
        return lambda values: moves @ self.spread(values)

    def restricted_to(self, policy: Array) -> "Process":
        """The process with no choice left, whose solution is the policy's value."""
        moves = self.moves_under(policy).copy()
        # Under one model, the entries that only its rivals use are zeros.
        moves.eliminate_zeros()
        return Process(self.rewards[policy, np.arange(len(policy))][None], moves, self.spread)


class LaggedProcess(Process):
    """The action is next year's season. A state is the season now running, then the survey.

    `moves` has one row for each such state: the running season alone moves the population and earns the reward.
    """

    def expect(self, values: Array) -> Array:
        layers = self.spread(values).reshape(len(self.rewards), -1)
        return np.ascontiguousarray((self.moves @ layers.T).T)

    def moves_under(self, policy: Array) -> sparse.csr_array:
        width = self.moves.shape[1]
        # Each choice leads into its own layer of columns: that of next year's running season.
        columns = self.moves.indices + np.repeat(policy * width, np.diff(self.moves.indptr))
        return sparse.csr_array((self.moves.data, columns, self.moves.indptr), (len(policy), width * len(self.rewards)))


class RememberingProcess(Process):
    """A state is last year's season, then the survey. The last season moves nothing, and only limits the next.

    `moves` has a row for each action and grid state, as with no memory. Each action leads into its own layer of states.
    """

    @functools.cached_property
    def _into_layers(self) -> sparse.csr_array:
        rows, width = self.moves.shape
        actions = len(self.rewards)
        offsets = np.repeat(np.arange(actions) * width, rows // actions)
        columns = self.moves.indices + np.repeat(offsets, np.diff(self.moves.indptr))
        return sparse.csr_array((self.moves.data, columns, self.moves.indptr), (rows, width * actions))

    def expect(self, values: Array) -> Array:
        actions = len(self.rewards)
        expected = self._into_layers @ self.spread(values)
        return np.tile(expected.reshape(actions, -1), actions)

    def moves_under(self, policy: Array) -> sparse.csr_array:
        size = len(policy) // len(self.rewards)
        return self._into_layers[policy * size + np.arange(len(policy)) % size]


def make_process(rewards: Array, allowed: Array, moves: sparse.csr_array, spread: Operator, lag: int) -> Process:
    """`rewards` is regulations by grid states, and `allowed` is regulations by the states of a solution."""
    if lag:
        return LaggedProcess(np.where(allowed, rewards.ravel(), -np.inf), moves, spread)
    if allowed.shape != rewards.shape:
        return RememberingProcess(np.where(allowed, np.tile(rewards, len(rewards)), -np.inf), moves, spread)
    return Process(np.where(allowed, rewards, -np.inf), moves, spread)


class RowStore:
    """Sparse rows written in order into room taken once, with any number of layers of values on one pattern."""

    def __init__(self, rows: int, columns: int, capacity: int, layers: int = 1) -> None:
        index_type = np.int32 if max(capacity, columns, rows) < 2**31 else np.int64
        # Room that is never written takes no memory.
        self._values = np.empty((layers, capacity))
        self._columns = np.empty(capacity, index_type)
        self._lengths = np.zeros(rows + 1, index_type)
        self._shape = (rows, columns)
        self.size = 0

    def __getstate__(self) -> dict[str, object]:
        """The spare room is not sent to another process."""
        return vars(self) | {"_values": self._values[:, : self.size], "_columns": self._columns[: self.size]}

    def append(self, rows: Array | slice, lengths: Array, columns: Array, values: Array) -> None:
        end = self.size + len(columns)
        if end > len(self._columns):
            room = max(end, self.size * 5 // 4) - self.size
            self._values = np.pad(self._values[:, : self.size], ((0, 0), (0, room)))
            self._columns = np.pad(self._columns[: self.size], (0, room))
        self._lengths[1:][rows] = lengths
        self._columns[self.size : end] = columns
        self._values[:, self.size : end] = values
        self.size = end

    def matrix(self, mixture: Array | None = None) -> sparse.csr_array:
        """The only layer, or a mixture of the layers."""
        layers = self._values[:, : self.size]
        matrix = sparse.csr_array(self._shape)
        # Set in place: the constructor would copy these views.
        if mixture is None:
            matrix.data = layers[0]
        elif mixture.max() == mixture.sum() == 1:
            matrix.data = layers[mixture.argmax()]
        else:
            matrix.data = mixture @ layers
        matrix.indices = self._columns[: self.size]
        matrix.indptr = np.cumsum(self._lengths, dtype=self._lengths.dtype)
        return matrix

"""Particles: a distribution as weighted points, p(x) = sum over particles j of w[j] delta(x - x[j])."""

from dataclasses import dataclass

import numpy as np

from ahm.support.arrays import Array, Columns, in_shape, select, without_copying

# Arrays of this many numbers stay in the processor's cache.
PARTICLES_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False)
class Particles:
    """Possible values under one model, as runs by particles. A value that a run knows exactly is one column.

    `values` holds the states, and any parameter that differs from the plan's.
    """

    values: dict[str, Array]
    probabilities: Array

    @classmethod
    def equally_likely(cls, values: Columns, runs: int, size: int) -> "Particles":
        return cls(dict(values), np.full((runs, size), 1 / size))

    @property
    def runs(self) -> int:
        return self.probabilities.shape[0]

    @property
    def size(self) -> int:
        return self.probabilities.shape[1]

    @property
    def nbytes(self) -> int:
        return self.probabilities.nbytes + sum(value.nbytes for value in self.values.values())

    def varies(self, name: str) -> bool:
        """Whether a variable has a value for each particle."""
        shape = np.shape(self.values.get(name, 0))
        return len(shape) == 2 and shape[1] > 1

    def spread_out(self, name: str) -> Array:
        """A variable as runs by particles, even if it is known."""
        return in_shape(self.values[name], self.probabilities.shape)

    def of_runs(self, runs: Array | slice) -> "Particles":
        runs = without_copying(runs)
        return Particles(select(self.values, runs), self.probabilities[runs])

    def at_least(self, size: int) -> "Particles":
        """A single particle as so many that are alike, each of which can then meet its own shocks."""
        return Particles.equally_likely(self.values, self.runs, size) if self.size == 1 else self

    def as_known(self) -> "Particles":
        """After a full and exact count, one particle says all."""
        return Particles.equally_likely(self.values, self.runs, 1)


@dataclass(frozen=True, eq=False)
class ParticleState:
    """The state of a filter that carries particles. `age` is the years since it was started or the state was known.

    `parents` has each particle's place among last year's, where the filter can tell.
    """

    particles: Particles
    age: int = 0
    parents: Array | None = None

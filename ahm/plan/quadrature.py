"""Quadrature: a few values of the year's noise, called nodes, that stand for all of it.

A random variable is a function of a standard normal score z. A rule has scores z_i and probabilities p_i, and takes

    mean of f(z) = sum of p_i f(z_i)

Each random variable has its own rule, and the nodes are all their combinations. The usual rule is Gauss's, which is
nearly exact for a smooth function and poor for a kink or a lopsided distribution. So each rule is tried against a far
finer one at a sample of states. If one fails, nodes move from the variables that hardly matter to those that do.
"""

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from ahm.plan.distributions import RandomVariable, shock_name
from ahm.support import limits
from ahm.support.arrays import Array, Numeric
from ahm.support.errors import InputError
from ahm.support.phrases import listing

Rule = tuple[Array, Array]
"""Standard normal scores, and their probabilities."""

Outcomes = Callable[[Mapping[str, Array]], Array]
"""From scores by variable, to targets by states by points."""

# A quarter of the 1% that results promise, which leaves room for several variables and for states not sampled.
_TOLERANCE = 0.0025
# A variable with less than this share of the variance needs only its mean and spread right, which two nodes give.
_MINOR_SHARE = 0.001
_MINOR_NODES = 2
_EVEN_COUNTS = (13, 25, 49, 97, 193)
_SOBOL_BITS = 30
# Points are drawn so many at a time, or the dimensions that are passed over would fill the memory.
_SOBOL_BLOCK = 512
# Beyond this lies a chance of 1 in 150,000.
_FARTHEST_SCORE = 4.5
_SETTINGS_OF_THE_OTHERS = 8
_REFERENCE_POINTS = 2**14
# Nodes for each variable, by fineness and then by the number of continuous variables.
_NODE_COUNTS = (
    {1: 7, 2: 7, 3: 5, 4: 5},
    {1: 65, 2: 25, 3: 11, 4: 7, 5: 5},
    {1: 1025, 2: 61, 3: 11, 4: 7, 5: 5},
)
_FEWEST_NODES = 3
# With more nodes than this, a likelihood is better served by even spacing.
_MOST_GAUSS_NODES = 20


@dataclass(frozen=True, eq=False)
class Nodes:
    """Joint shocks of some random variables, or values of other variables, and the probability of each."""

    shocks: dict[str, Array]
    probabilities: Array

    @functools.cached_property
    def columns(self) -> dict[str, Array]:
        return {name: values[:, None] for name, values in self.shocks.items()}

    def with_each(self, other: "Nodes") -> "Nodes":
        """Every combination of these nodes and the others."""
        ours = {name: np.tile(values, len(other.probabilities)) for name, values in self.shocks.items()}
        theirs = {name: np.repeat(values, len(self.probabilities)) for name, values in other.shocks.items()}
        return Nodes(ours | theirs, np.kron(other.probabilities, self.probabilities))

    def told_apart_by(self, values: dict[str, Array]) -> "Nodes":
        """These values at each node in place of the shocks. Nodes at which they are all the same become one."""
        numbers: dict[tuple[float, ...], int] = {}
        rows: Iterable[tuple[float, ...]]
        if values:
            rows = zip(*(each.tolist() for each in values.values()), strict=True)
        else:
            rows = [()] * len(self.probabilities)
        groups = [numbers.setdefault(row, len(numbers)) for row in rows]
        columns = np.array(list(numbers)).T.copy()
        return Nodes(dict(zip(values, columns, strict=True)), np.bincount(groups, self.probabilities))

    def average(self, values: Numeric) -> Numeric:
        """The mean over nodes, which lie along the last axis."""
        if not self.shocks:
            return values
        if isinstance(values, np.ndarray) and values.shape[-1:] == self.probabilities.shape:
            return (values @ self.probabilities)[..., None]
        return np.sum(values * self.probabilities, axis=-1, keepdims=True)


@functools.cache
def gauss_hermite(count: int) -> Rule:
    # NumPy's overflows with hundreds of nodes, and SciPy's is slow to import.
    if count <= 100:
        scores, weights = np.polynomial.hermite_e.hermegauss(count)
    else:
        scores, weights = special.roots_hermitenorm(count)
    return scores, weights / weights.sum()


@functools.cache
def evenly_spaced(count: int, farthest: float = _FARTHEST_SCORE) -> Rule:
    """Resolves a kink or a narrow peak better than Gauss-Hermite, which spends its nodes far out."""
    scores = np.linspace(-farthest, farthest, count)
    density = np.exp(-(scores**2) / 2)
    return scores, density / density.sum()


def _equal_slices(count: int) -> Rule:
    return special.ndtri((np.arange(count) + 0.5) / count), np.full(count, 1 / count)


def gauss_rule(variable: RandomVariable, count: int) -> Rule:
    if variable.is_discrete:
        probabilities = np.array([chance for chance in variable.probabilities if chance > 0])
        return special.ndtri(np.cumsum(probabilities) - probabilities / 2), probabilities
    if variable.is_uniform:
        points, weights = np.polynomial.legendre.leggauss(count)
        return special.ndtri((points + 1) / 2), weights / 2
    return gauss_hermite(count)


def node_count(continuous: int, fineness: int = 0) -> int:
    """Nodes for each of so many continuous variables. A likelihood is sharper than a value: `fineness` 1 or 2."""
    return _NODE_COUNTS[fineness].get(continuous, _FEWEST_NODES)


def _slice_count(sliced: int) -> int:
    """Slices for each of so many variables."""
    return {1: 100, 2: 20}.get(sliced, 10)


def _likelihood_slice_count(variables: int, sliced: int) -> int:
    """With few variables in all, far more can be afforded."""
    if variables == 1:
        return 2000
    if variables == 2:
        return 500 if sliced == 1 else 100
    return _slice_count(sliced)


def usual_rules(variables: list[RandomVariable], thresholded: frozenset[str]) -> dict[RandomVariable, Rule]:
    """A Gauss rule misjudges a step, so a variable that meets a comparison is cut into equally likely slices."""
    continuous = [variable for variable in variables if not variable.is_discrete]
    sliced = [variable for variable in continuous if variable.name in thresholded]
    rules = {}
    for variable in variables:
        if variable in sliced:
            rules[variable] = _equal_slices(variable.nodes or _slice_count(len(sliced)))
        else:
            rules[variable] = gauss_rule(variable, variable.nodes or node_count(len(continuous)))
    return rules


def likelihood_rules(
    variables: list[RandomVariable], thresholded: frozenset[str], fineness: int, minor: list[RandomVariable]
) -> dict[RandomVariable, Rule]:
    major = [variable for variable in variables if not variable.is_discrete and variable not in minor]
    sliced = [variable for variable in major if variable.name in thresholded]
    slices = _likelihood_slice_count(len(variables), len(sliced))
    rules = {}
    for variable in variables:
        usual = _MINOR_NODES if variable in minor else node_count(len(major), fineness)
        count = max(usual, variable.nodes or 0)
        if variable in sliced:
            rules[variable] = _equal_slices(max(slices, variable.nodes or 0))
        elif count > _MOST_GAUSS_NODES and not variable.is_discrete and not variable.is_uniform:
            rules[variable] = evenly_spaced(count, farthest=6)
        else:
            rules[variable] = gauss_rule(variable, count)
    return rules


def size_of(rules: Mapping[RandomVariable, Rule]) -> int:
    return math.prod(len(scores) for scores, _ in rules.values())


def require_few_nodes(rules: Mapping[RandomVariable, Rule]) -> None:
    if size_of(rules) > limits.NOISE_NODES:
        names = listing(variable.name for variable in rules)
        raise InputError(
            f"{next(iter(rules)).place}: the random variables {names} combine into "
            f"{size_of(rules):,} noise nodes, and the limit is {limits.NOISE_NODES:,}; use fewer variables, or fewer "
            "`nodes` in each"
        )


def combined(rules: Mapping[RandomVariable, Rule]) -> Nodes:
    """The product rule for independent variables. Equal rules give the same object, so that they are merged once."""
    require_few_nodes(rules)
    hashable = [(variable.name, scores.tobytes(), weights.tobytes()) for variable, (scores, weights) in rules.items()]
    return _product(*hashable)


@functools.lru_cache(maxsize=32)
def _product(*rules: tuple[str, bytes, bytes]) -> Nodes:
    names = [shock_name(name) for name, _, _ in rules]
    score_meshes = np.meshgrid(*(np.frombuffer(scores) for _, scores, _ in rules), indexing="ij")
    weight_meshes = np.meshgrid(*(np.frombuffer(weights) for _, _, weights in rules), indexing="ij")
    shocks = {name: mesh.ravel() for name, mesh in zip(names, score_meshes, strict=True)}
    return Nodes(shocks, np.ravel(np.prod(weight_meshes, axis=0)))


def reference_nodes(variables: list[RandomVariable]) -> Nodes:
    """Far more nodes than a solver can afford, to check one at a few states."""
    continuous = sum(not variable.is_discrete for variable in variables)
    fine = evenly_spaced(2049 if continuous == 1 else 161, farthest=6)
    rules = {variable: gauss_rule(variable, 0) if variable.is_discrete else fine for variable in variables}
    if size_of(rules) <= limits.NOISE_NODES:
        return combined(rules)
    names = [shock_name(variable.name) for variable in variables]
    shocks = dict(zip(names, even_scores(_REFERENCE_POINTS, len(names)), strict=True))
    return Nodes(shocks, np.full(_REFERENCE_POINTS, 1 / _REFERENCE_POINTS))


@functools.lru_cache(maxsize=64)
def even_scores(points: int, variables: int, skipped: int = 0) -> tuple[Array, ...]:
    """For each variable, standard normal scores spread evenly (Sobol), the same objects on every call.

    Scores are independent only if they come from different dimensions, so the first `skipped` are passed over.
    """
    if not variables:
        return ()
    # It is slow to import, and many plans need no such scores.
    from scipy.stats import qmc

    sequence = qmc.Sobol(skipped + variables, bits=_SOBOL_BITS, rng=np.random.default_rng(skipped))
    blocks = [sequence.random(_SOBOL_BLOCK)[:, skipped:].copy() for _ in range(0, points, _SOBOL_BLOCK)]
    # Half of the last bit keeps a point off 0.
    shares = np.concatenate(blocks)[:points] + 2.0 ** -(_SOBOL_BITS + 1)
    return tuple(special.ndtri(np.ascontiguousarray(shares.T)))


@functools.lru_cache(maxsize=64)
def latin_scores(points: int, variables: int) -> list[Array]:
    """A fixed Latin hypercube: each variable by itself is as even as can be. It needs no slow import."""
    scores, _ = _equal_slices(points)
    generator = np.random.default_rng(0)
    return [generator.permutation(scores) for _ in range(variables)]


class RuleTrial:
    """Tries rules one variable at a time, with the other variables held at a few settings.

    With `carried`, the targets are next year's states, whose spread matters as well as their mean.
    """

    def __init__(self, variables: list[RandomVariable], outcomes: Outcomes, carried: bool) -> None:
        self.variables = variables
        self.outcomes = outcomes
        self.carried = carried
        names = [shock_name(variable.name) for variable in variables]
        settings = _SETTINGS_OF_THE_OTHERS if len(variables) > 1 else 1
        self.settings = dict(zip(names, latin_scores(settings, len(variables)), strict=True))
        self._references: dict[tuple[RandomVariable, int], tuple[Array, Array]] = {}

    def _moments(self, variable: RandomVariable, *rules: Rule) -> list[tuple[Array, Array]]:
        """By rule, the mean and the sd over one variable, as targets by states by settings of the others."""
        own = shock_name(variable.name)
        scores = np.concatenate([scores for scores, _ in rules])
        points = {name: np.repeat(setting, len(scores)) for name, setting in self.settings.items() if name != own}
        points[own] = np.tile(scores, len(self.settings[own]))
        values = self.outcomes(points)
        values = values.reshape(*values.shape[:2], -1, len(scores))
        moments = []
        for _, weights in rules:
            part = values[..., : len(weights)]
            values = values[..., len(weights) :]
            mean = part @ weights
            moments.append((mean, np.sqrt((part - mean[..., None]) ** 2 @ weights)))
        return moments

    def _with_reference(self, variable: RandomVariable, *rules: Rule) -> list[tuple[Array, Array]]:
        """The moments on each rule, and then on at least four times as many nodes."""
        count = 129 if all(len(scores) <= 32 for scores, _ in rules) else 1025
        reference = self._references.get((variable, count))
        if reference is None:
            moments = self._moments(variable, *rules, evenly_spaced(count, farthest=5.5))
            self._references[variable, count] = moments[-1]
            return moments
        if not rules:
            return [reference]
        return [*self._moments(variable, *rules), reference]

    def is_minor(self, variable: RandomVariable) -> bool:
        ((mean, sd),) = self._with_reference(variable)
        own = np.mean(sd**2, axis=2)
        return bool(np.all(own <= _MINOR_SHARE * (own + np.var(mean, axis=2))))

    def passes(self, variable: RandomVariable, rule: Rule) -> bool:
        (mean, sd), (true_mean, true_sd) = self._with_reference(variable, rule)
        # Averages over the settings of the others, as products because these arrays are tiny.
        evenly = np.full(mean.shape[2], 1 / mean.shape[2])
        centre = true_mean @ evenly
        size = np.abs(centre)
        # A share of next to nothing would ask for digits that change no result.
        size = np.fmax(size, 0.02 * np.fmax.reduce(size, axis=1, keepdims=True))
        allowed = _TOLERANCE * size
        error = np.abs(mean - true_mean) @ evenly
        if self.carried:
            # A population moves little beside its size, so its errors are judged beside its spread.
            spread = np.sqrt((true_sd**2 + (true_mean - centre[..., None]) ** 2) @ evenly)
            allowed = np.minimum(allowed, 0.01 * spread + 0.1 * allowed)
            error = np.maximum(error, np.abs(sd - true_sd) @ evenly / 5)
        # Where an equation has no value the comparison is false, and the state is passed over.
        return not np.any(error > allowed)

    def minor_variables(self, thresholded: frozenset[str]) -> list[RandomVariable]:
        with np.errstate(all="ignore"):
            return list(filter(self.is_minor, self._adjustable(thresholded)))

    @property
    def _continuous(self) -> list[RandomVariable]:
        return [variable for variable in self.variables if not variable.is_discrete]

    def _adjustable(self, thresholded: frozenset[str]) -> list[RandomVariable]:
        return [variable for variable in self._continuous if not variable.nodes and variable.name not in thresholded]

    def best_rules(self, thresholded: frozenset[str], most_nodes: int) -> tuple[dict[RandomVariable, Rule], bool]:
        """A rule for each variable, and whether all passed. They may fail for want of nodes, or as the plan's own."""
        rules = usual_rules(self.variables, thresholded)
        require_few_nodes(rules)
        tried = [variable for variable in self._continuous if variable.nodes or variable.name not in thresholded]
        with np.errstate(all="ignore"):
            if all(self.passes(variable, rules[variable]) for variable in tried):
                return rules, True
            rules = self._refined(rules, thresholded, max(most_nodes, size_of(rules)))
            return rules, all(self.passes(variable, rules[variable]) for variable in tried)

    def _refined(
        self, rules: dict[RandomVariable, Rule], thresholded: frozenset[str], most_nodes: int
    ) -> dict[RandomVariable, Rule]:
        """The minor variables give up their nodes. The others take turns to get more, until they pass."""
        minor = self.minor_variables(thresholded)
        major = [variable for variable in self._adjustable(thresholded) if variable not in minor]
        rules = rules | {variable: gauss_rule(variable, _MINOR_NODES) for variable in minor}
        usual = node_count(len(major))
        for count in (usual, 5, 7, *_EVEN_COUNTS):
            for variable in major:
                scores, _ = rules[variable]
                if count <= len(scores) or (count != usual and self.passes(variable, rules[variable])):
                    continue
                is_even = count in _EVEN_COUNTS and not variable.is_uniform
                rule = evenly_spaced(count) if is_even else gauss_rule(variable, count)
                finer = rules | {variable: rule}
                if size_of(finer) <= most_nodes:
                    rules = finer
        return rules

"""ahm beside its peers. Each lives in its own process, and the timed solves take turns."""

import collections
import contextlib
import functools
import statistics
import time
import timeit

import numpy as np

import ahm
from ahm.optimize import solver
from ahm.optimize.active import build_active
from ahm.optimize.problem import Problem
from ahm.support.progress import no_progress
from benchmarks import problems
from benchmarks.contenders import CONTENDERS, EPSILON, allowed_pairs, full_matrices
from benchmarks.measure import measured, own_process, print_header, print_row

Round = collections.namedtuple("Round", "method answer solve_seconds solve_megabytes build_seconds build_megabytes")
_ROUNDS = 5
# Warm caches make no difference to work that is this long, and a solver that has had this much needs no more rounds.
_LONG_SECONDS, _ENOUGH_SECONDS = 4, 10
CASES = {
    "1,136, average": lambda: problems.mallard(nodes=5),
    "1,136, 0.98": lambda: problems.mallard(nodes=5, discount=0.98),
    "8,601, average": lambda: problems.mallard(0.125, 0.125, 5),
    "8,601, 0.98": lambda: problems.mallard(0.125, 0.125, 5, 0.98),
    "goose, average": problems.goose,
    "goose, 0.98": lambda: problems.goose(discount=0.98),
    "coarse goose, average": lambda: problems.goose(4),
    "active, 0.98": lambda: problems.mallard(0.5, 1.5, discount=0.98),
}
_held = {}


def _process(case, plan, weights):
    is_active = case.startswith("active")
    problem = Problem(plan, weights, reweightable=is_active)
    return (
        problem.space,
        build_active(problem, 5)[1] if is_active else problem.process(),
        plan.objective.discount,
        is_active,
    )


def _round(case, name):
    """One build and one solve: the method, the answer, and the seconds and megabytes of each.

    The first round keeps the fastest of the solver's methods. A long build is not repeated.
    """
    if name == "QuantEcon":
        import quantecon  # noqa: F401
    if _held.get("build", [0])[0] < _LONG_SECONDS:
        _held["solver"] = None
        # Each build has a plan of its own, because a plan keeps some of the work.
        plans = [CASES[case](), CASES[case]()]
        _held["solver"], *_held["build"] = _timed(lambda: CONTENDERS[name](*_process(case, *plans.pop())))
    tried = {
        method: _timed(functools.partial(_held["solver"].solve, method))
        for method in _held.get("methods", _held["solver"].methods)
    }
    method = min(tried, key=lambda method: tried[method][1])
    _held["methods"] = [method]
    return Round(method, *tried[method], *_held["build"])


def _timed(work):
    """Memory from one run. If that was short, time from a second, with caches warm and any compiling done."""
    answer, seconds, megabytes = measured(work)
    return answer, timeit.timeit(work, number=1) if seconds < _LONG_SECONDS else seconds, megabytes


def _check(case, answers):
    """Every policy must be optimal, ties aside, and every solver's values right up to a constant."""
    _, process, discount, _ = _process(case, *CASES[case]())
    exact = solver.solve(process, discount, tolerance=1e-12)
    choices = solver.action_values(process, exact.values, discount)
    for name, (values, policy) in answers.items():
        loss = np.max(choices.max(axis=0) - choices[policy, np.arange(len(policy))])
        error = np.ptp(values - exact.values) / 2
        # Under the average reward the stopping rule bounds the gain, and relative values only through the mixing time.
        if loss > EPSILON or error > EPSILON * (50 if discount == 1 else 1):
            raise SystemExit(f"{case}: {name} disagrees: policy loss {loss:.2g}, value error {error:.2g}")


def _take_turns(case):
    # QuantEcon has no average reward, and mdpsolver's lists of the full goose matrix don't fit in 24 GB.
    unable = {"QuantEcon": "average" in case, "mdpsolver": case.startswith("goose")}
    rounds = {name: [] for name in CONTENDERS if not unable.get(name)}
    with contextlib.ExitStack() as stack:
        homes = {name: stack.enter_context(own_process()) for name in rounds}
        for _ in range(_ROUNDS):
            for name, done in rounds.items():
                if sum(each.solve_seconds for each in done) < _ENOUGH_SECONDS:
                    done.append(homes[name].submit(_round, case, name).result())
                    time.sleep(0.2)  # Idle threads spin for a moment, and would slow the next solver.
    return rounds


def compare(cases=CASES):
    print_header("Problem", "Solver (method)", "Build s", "Solve ms", "Peak MB", "Solve / ahm's", "Both / ahm's")
    for case in cases:
        rounds = _take_turns(case)
        _check(case, {name: done[-1].answer for name, done in rounds.items()})
        build = {name: statistics.median(each.build_seconds for each in done) for name, done in rounds.items()}
        solve = {name: statistics.median(each.solve_seconds for each in done) for name, done in rounds.items()}
        for name, done in rounds.items():
            label = name if name == "ahm" else f"{name} ({done[-1].method.removesuffix(' 0')})"
            megabytes = max(done[0].build_megabytes, done[0].solve_megabytes)
            ratios = solve[name] / solve["ahm"], (build[name] + solve[name]) / (build["ahm"] + solve["ahm"])
            print_row(case, label, build[name], 1000 * solve[name], megabytes, *ratios)


def simulation(runs=25, years=50):
    """Passive management, against QuantEcon solving anew at every run's weights in every year."""
    from quantecon.markov import DiscreteDP
    from scipy import sparse

    plan, weights = problems.mallard(nodes=5, discount=0.98)
    options = {"state": {"mallards": 8.6, "ponds": 3.7}, "weights": dict(zip(plan.model_names, weights, strict=True))}
    options |= {"runs": runs, "years": years, "workers": 1, "progress": no_progress}
    problem = Problem(plan, weights, reweightable=True)
    processes = [problem.process(corner) for corner in np.eye(len(weights))]
    pairs = [allowed_pairs(process, full_matrices(problem.space, process, False)) for process in processes]
    states, actions, _, _ = pairs[0]
    mixed = sparse.csr_matrix(sum(rows for *_, rows in pairs))
    layers = np.array([rows[mixed.nonzero()] for *_, rows in pairs])

    def resolve(at, start):
        mixed.data = at @ layers
        peer = DiscreteDP(problem.rewards(at)[actions, states], mixed, 0.98, states, actions)
        return peer.solve("mpi", v_init=start, epsilon=EPSILON, k=10).v

    resolve(weights, None)
    result, ours, _ = measured(lambda: ahm.simulate(plan, **options))
    visited = result.trajectories.dropna(subset="regulation").filter(like="weight:").to_numpy()

    def resolve_all():
        values = None
        for at in visited:
            values = resolve(at, values)
        return values

    values, theirs, _ = measured(resolve_all)
    if np.abs(values - problem.solve(problem.process(visited[-1])).values).max() > EPSILON:
        raise SystemExit("simulation: QuantEcon disagrees")
    print_header("Runs by years", "ahm, whole simulation s", "QuantEcon, solves alone s", "Ratio")
    print_row(f"{runs} by {years}", ours, theirs, theirs / ours)

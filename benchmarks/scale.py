"""How time and memory grow with the size of a policy and of an assessment."""

import warnings

import numpy as np

import ahm
from ahm.optimize.problem import Problem
from benchmarks import problems
from benchmarks.measure import measured, own_process, print_header, print_row
from tests.learning import RICKER
from tests.plans import changed

SIZES = {
    "Mallard": lambda: problems.mallard(),
    "Mallard × 10": lambda: problems.mallard(0.07, 0.17),
    "Mallard × 100": lambda: problems.mallard(0.025, 0.0465),
    "Mallard, a million": lambda: problems.mallard(0.007, 0.01875),
    "Four age classes": lambda: problems.age_classes(20),
}


def _solve(size):
    problem, building, built_peak = measured(lambda: Problem(*SIZES[size]()))
    solution, solving, peak = measured(lambda: problem.solve(problem.process()))
    if not solution.converged:
        raise SystemExit(f"{size}: did not converge")
    states = problem.space.size
    return states, building, solving, 1e6 * (building + solving) / states, max(built_peak, peak)


def growth():
    print_header("Plan", "States", "Build s", "Solve s", "µs a state", "Peak MB")
    for size in SIZES:
        with own_process() as home:
            print_row(size, *home.submit(_solve, size).result())


def _ricker(years, models):
    """The Ricker plan with so many hypotheses on the kill, and counts that it simulates."""
    shares = {f"h{number}": {"added": added} for number, added in enumerate(np.linspace(1, 0.5, models))}
    options = {"strategies": "always:rate=0.1", "state": "n=650", "runs": 1, "years": years - 1}
    table = ahm.simulate(RICKER, **options).monitoring()
    return changed(RICKER, {"hypotheses.hunting": shares, "monitoring": table})


def _assess(years=25, models=1, given=0):
    warnings.simplefilter("ignore", ahm.ResultWarning)
    plan = _ricker(years, models)
    # Where its draws aren't wanted, a short assessment still pays for the imports.
    fitted = ahm.assess(plan, year=15 if given else 2, workers=1).draws
    if given:
        plan["draws"] = {"file": fitted.sample(given, replace=True, random_state=0), "through": 15}
    found, seconds, megabytes = measured(lambda: ahm.assess(plan, workers=1))
    return found.effective_draws, seconds, megabytes


def assessment():
    print_header("Size", "Effective draws", "Seconds", "Peak MB")
    for title, size in {
        "25 years, one model": {},
        "50 years": {"years": 50},
        "100 years": {"years": 100},
        "250 years": {"years": 250},
        "8 models": {"models": 8},
        "80 models": {"models": 80},
        "4,000 draws of your own": {"given": 4000},
        "40,000 draws of your own": {"given": 40_000},
    }.items():
        with own_process() as home:
            print_row(title, *home.submit(_assess, **size).result())

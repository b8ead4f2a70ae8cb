"""How often each check of a fit fails: on tables made to fail it, and on sound ones."""

from collections import Counter

import ahm
from benchmarks.measure import on_every_core, print_header, print_row
from tests.learning import FAILING

CHECKS = [check for check, _ in FAILING.values()]
_SEEDS = range(10)


def print_failures(failed_by_table):
    """Given the names of the failed checks, for each table."""
    failures = Counter(name for names in failed_by_table for name in names)
    print_header("Tables", *(f"`{name}`" for name in CHECKS), "Any")
    counts = [*(failures[name] for name in CHECKS), sum(map(bool, failed_by_table))]
    print_row(f"{len(failed_by_table):,}", *map(str, counts))


def _outcome(case):
    title, seed = case
    check, plan_from = FAILING[title]
    try:
        found = ahm.assess(plan_from(seed), workers=1)
    except ahm.InputError:
        return "refused"
    failed = [each["name"] for each in found.checks if not each["passed"]]
    if check in failed:
        return "that check"
    return "another" if failed else "none"


def failing_tables():
    outcomes = ("that check", "another", "refused", "none")
    print_header("Table", "Check", "Failed it", "Failed only others", "Refused", "Passed all")
    for title, (check, _) in FAILING.items():
        found = Counter(on_every_core(_outcome, [(title, seed) for seed in _SEEDS]))
        print_row(title, f"`{check}`", *(str(found[outcome]) for outcome in outcomes))

"""`python -m benchmarks [PART...]` prints the tables of the docs. It needs Linux and the `benchmark` extra."""

import sys
import warnings

import ahm
from benchmarks import (
    accuracy,
    app,
    areas,
    checks,
    commands,
    first_plans,
    herds,
    jags,
    learning,
    levers,
    peers,
    scale,
    short_cuts,
)

PARTS = {
    "peers": peers.compare,
    "simulation": peers.simulation,
    "growth": scale.growth,
    "assessment": scale.assessment,
    "first-plan-commands": commands.of_first_plans,
    "commands": commands.commands,
    "herd-commands": commands.of_a_herd,
    "app": app.waits,
    "cores": commands.cores,
    "interpolation": accuracy.interpolation,
    "short-cuts": short_cuts.short_cuts,
    "rewards": accuracy.rewards,
    "bands": accuracy.bands,
    "grids": accuracy.grids,
    "fit": accuracy.fit,
    "jags": jags.compare,
    "calibration": learning.calibration,
    "effort-calibration": learning.effort_calibration,
    "checks": checks.failing_tables,
    "threshold": learning.threshold,
    "intervals": learning.intervals,
    "lever-search": levers.search,
    "hold-years": levers.hold,
    "advised-once": first_plans.once,
    "advised-yearly": first_plans.yearly,
    "elk": first_plans.elk,
    "herds-yearly": herds.yearly,
    "colorado-by-sex": herds.colorado,
    "reindeer": herds.reindeer,
    "herd-filters": herds.filters,
    "area-calibration": areas.calibration,
    "area-learning": areas.learning,
    "area-scale": areas.scale,
    "colorado-areas": areas.colorado,
    "moose": first_plans.moose,
    "seals-and-lynx": first_plans.seals_and_lynx,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", ahm.ResultWarning)
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"Unknown part {unknown.pop()!r}; the choices are {', '.join(PARTS)}")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()

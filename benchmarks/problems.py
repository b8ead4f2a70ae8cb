"""The plans that the benchmarks solve."""

import statistics
import tomllib
from pathlib import Path

import ahm
from ahm.plan.weights import stated_weights

POLICIES = Path(__file__).parent.parent / "policies"


def varied(name, steps=None, nodes=None, discount=None):
    """A bundled plan with other grid steps. `nodes` integrates errors by quadrature, which keeps peers' rows short."""
    document = tomllib.loads((POLICIES / f"{name}.toml").read_text(encoding="utf-8"))
    document.pop("monitoring", None)
    for state, section in document["states"].items():
        section["grid"]["step"] = (steps or {}).get(state, section["grid"]["step"])
        if nodes and "factors" in section.get("error", {}):
            section["error"] = {"lognormal": {"sd": statistics.pstdev(section["error"]["factors"])}}
        for spread in section.get("error", {}).values() if nodes else ():
            spread["nodes"] = nodes
    return ahm.load_plan(document, discount=discount)


def mallard(mallards=0.25, ponds=0.5, nodes=None, discount=None):
    plan = varied("mallard-2012", {"mallards": mallards, "ponds": ponds}, nodes, discount)
    return plan, stated_weights(plan, "additive=0.66,weak=0.94")


def goose(step=2, discount=None):
    plan = varied("goose", {"young": step, "adults": step}, 3, discount)
    return plan, plan.priors


def age_classes(points):
    """A made-up deer herd of four age classes, with `points` grid points for each."""

    def state(top, following):
        grid = {"from": top / points, "to": top, "step": top / points}
        return {"grid": grid, "next": following, "error": {"lognormal": {"sd": 0.12}}}

    plan = ahm.load_plan(
        {
            "states": {
                "fawns": state(90, "(0.5 * yearlings + 1.1 * (prime + old)) * exp(-0.006 * herd) + 1"),
                "yearlings": state(60, "0.65 * fawns"),
                "prime": state(120, "survival * (yearlings + 0.75 * prime)"),
                "old": state(60, "survival * (0.25 * prime + 0.5 * old)"),
            },
            "equations": {"herd": "yearlings + prime + old", "harvest": "kill * herd"},
            "hypotheses": {
                "mortality": {
                    "additive": {"survival": "additive(kill, 0.88)"},
                    "compensatory": {"survival": "compensatory(kill, 0.85)"},
                }
            },
            "regulations": {"kill": {"levels": {"from": 0, "to": 0.3, "step": 0.1}}},
            "objective": {"maximize": "expected(harvest)", "discount": 0.95},
        }
    )
    return plan, plan.priors

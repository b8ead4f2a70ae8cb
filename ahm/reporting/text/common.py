"""Words that several results share: what is in doubt, the weights, and what a policy aims at."""

from ahm.decide.decision import AdviceResult, SolvedResult
from ahm.plan.parts import Risk
from ahm.plan.plan import Plan
from ahm.reporting.text.blocks import Block, Headline, TextTable, bullets, reward_label
from ahm.support.phrases import capital, chance, counted, percent

NOT_RELIABLE = "The fit to the counts is not reliable."
_WEIGHTS_SOURCES = {"monitoring": "from the counts", "prior": "the plan's priors", "given": "as given"}


def opening(result: AdviceResult) -> list[Block]:
    """The plan's name, and before any number, whatever puts the numbers in doubt."""
    blocks: list[Block] = [result.plan.name]
    if result.failed_checks:
        blocks += [Headline(NOT_RELIABLE), *result.failed_checks]
    if result.unsettled:
        blocks += [Headline("These results are not settled."), *result.unsettled]
    return blocks


def future_covariates(plan: Plan) -> list[str]:
    """A sentence for each, on what it is taken to be where the table has no value."""
    return [f"In years to come, {plan.labels.of(name)} is {plan.future_of(name)}." for name in plan.covariates]


def assumptions(plan: Plan) -> list[Block]:
    return bullets("What the plan assumes", [*plan.assumptions, *future_covariates(plan)])


def hypotheses(plan: Plan, weights: dict[str, dict[str, float]], source: str) -> TextTable:
    rows = [
        [capital(plan.labels.of(group)) if index == 0 else "", plan.labels.of(name), chance(weight)]
        for group, members in weights.items()
        for index, (name, weight) in enumerate(members.items())
    ]
    title = f"Weights by hypothesis ({_WEIGHTS_SOURCES[source]})"
    return TextTable(title, ["Question", "Hypothesis", "Weight"], rows, left=2)


def limit_in_brackets(risk: Risk) -> str:
    return "" if risk.limit is None else f" (limit {percent(risk.limit)})"


def reward_period(plan: Plan) -> str:
    return "a year" if plan.objective.is_average else "in all"


def criterion(plan: Plan) -> str:
    objective = plan.objective
    if not objective.is_stated:
        return "the expected harvest of the one season"
    if objective.hold_years:
        later = f", with each season worth {objective.discount:g} of the one before" if objective.discount < 1 else ""
        seasons = counted(objective.held_seasons, "season")
        return f"total {reward_label(plan)} from one regulation kept for {seasons}{later}"
    if objective.is_average:
        return f"the long-run average of yearly {reward_label(plan)}"
    over = f" over {counted(objective.horizon, 'year')}" if objective.horizon else ""
    discounted = f", with each year worth {objective.discount:g} of the one before" if objective.discount < 1 else ""
    return f"total {reward_label(plan)}{over}{discounted}"


def aim(result: SolvedResult) -> str:
    plan = result.plan
    limited = []
    if plan.limited_risks:
        limited.append("the risks")
    if plan.change_limits.is_stated:
        limited.append("change")
    within = f", within the limits on {' and on '.join(limited)}" if limited else ""
    return f"The {'advice' if plan.objective.hold_years else 'policy'} maximises {criterion(plan)}{within}."

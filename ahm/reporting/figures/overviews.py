"""The figures of results that have none of their own."""

from typing import TYPE_CHECKING

from ahm.inference.work import work_of
from ahm.reporting.figures import decisions, recommendation
from ahm.reporting.figures.style import Chart

if TYPE_CHECKING:
    from ahm.api.init import Scaffold
    from ahm.api.report import Report
    from ahm.decide.check import Check
    from ahm.decide.recommend import Recommendation


def of_plan(result: "Check | Scaffold") -> Chart:
    """The counts as they were read; with none, what the hypotheses claim."""
    work = work_of(result.plan)
    return decisions.counts(work) if work.record else decisions.hypotheses(work)


def of_recommendation(result: "Recommendation") -> Chart:
    return recommendation.risks(result) if result.risks else recommendation.alternatives(result)


def of_report(result: "Report") -> Chart:
    return result.figures.get("policy") or next(iter(result.figures.values()))

"""The figures of results that have none of their own."""

from typing import TYPE_CHECKING

from ahm.inference.assessment import Assessment
from ahm.monitoring.record import Record
from ahm.reporting.figures import decisions, recommendation
from ahm.reporting.figures.assessment import assessment
from ahm.reporting.figures.checks import retrospective
from ahm.reporting.figures.style import Chart

if TYPE_CHECKING:
    from ahm.api.report import Report
    from ahm.decide.check import Check
    from ahm.decide.recommend import Recommendation


def of_assessment(result: Assessment) -> Chart:
    return retrospective(result) if result.retrospective else assessment(result)


def of_check(result: "Check") -> Chart:
    """The counts as they were read; with none, what the hypotheses claim."""
    if isinstance(result._shown, Record):
        return decisions.counts_on_record(result.plan, result._shown)
    return decisions.harvest_response(result._shown)


def of_recommendation(result: "Recommendation") -> Chart:
    if result.risks:
        return recommendation.risks(result)
    return recommendation.alternatives(result)


def of_report(result: "Report") -> Chart:
    return result.figures.get("policy") or next(iter(result.figures.values()))

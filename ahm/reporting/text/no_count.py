"""What must be said of advice from the kill and the effort alone."""

from ahm.decide.recommend import Recommendation
from ahm.plan.plan import Plan
from ahm.support.phrases import about
from ahm.support.results import Row

# A prior that keeps more than this share of its doubt has hardly been tested.
_MOSTLY = 0.5


def with_no_count(result: Recommendation) -> str:
    found = result.without_a_count
    if found is None:
        return ""
    plan = result.plan
    now = result.estimate[plan.summary.animals or plan.population]
    sentences = [
        f"No animals were counted. The kill and the effort put their number at {about(now['lower'])} to "
        f"{about(now['upper'])}."
    ]
    if found["guess"]:
        how_much = "mostly" if found["prior_share"] > _MOSTLY else "partly"
        sentences.append(
            f"That rests {how_much} on the prior, the first guess at {plan.labels.of(found['guess'])}: about "
            f"{found['prior_share']:.0%} of any change in that guess would pass into its estimate."
        )
    low, high = found["if_counted"]
    span = high["upper"] / high["lower"]
    spans = f"to a factor of {span:.1f}"
    if now["lower"] > 0:
        spans = f"from a factor of {now['upper'] / now['lower']:.1f} to one of {span:.1f}"
    sentences.append(f"One real count, with a CV of {found['count_cv']:.0%}, would narrow the range {spans}.")
    if low["regulation"]:
        sentences.append(_advice_after(plan, low, high))
    return " ".join(sentences)


def _advice_after(plan: Plan, low: Row, high: Row) -> str:
    after_low, after_high = (plan.labels.of(each["regulation"]) for each in (low, high))
    if after_low == after_high:
        return f"Whether it found {about(low['count'])} or {about(high['count'])}, the advice would be {after_low}."
    return (
        f"If it found {about(low['count'])}, the advice would be {after_low}; if {about(high['count'])}, {after_high}."
    )

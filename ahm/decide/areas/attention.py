"""Why an area needs a look, and which need one most."""

import math
from enum import StrEnum

from ahm.decide.recommend import Recommendation
from ahm.support.results import Row

# A change in the kill that a committee will ask about: by this share, and by more than so many animals.
LARGE_CHANGE = 1 / 3
_FEW_ANIMALS = 2


class Reason(StrEnum):
    """The gravest comes first."""

    FAILED = "no advice"
    OTHER_SEASON = "for another season"
    UNLIKE = "unlike the other areas"
    UNRELIABLE = "fit not reliable"
    OVER_LIMIT = "no choice meets the limit on risk"
    UNSETTLED = "advice not settled"
    LARGE_CHANGE = "large change"
    WARNED = "warnings"


def reasons_to_look(result: Recommendation, row: Row, season: int | None, own_warnings: list[str]) -> list[Reason]:
    """`season` is that of most areas, and `own_warnings` are those that not all areas have."""
    borrowing = result.plan.origin.borrowing
    is_unlike = bool(borrowing and borrowing.misfits)
    # Being unlike the others is itself one failed check, and has its own reason.
    other_failures = len(result.failed_checks) - int(is_unlike)
    recent = row["recent_kill"]
    moved = math.nan if recent is None else abs(row["advised_kill"] - recent)
    found = {
        Reason.OTHER_SEASON: result.season != season,
        Reason.UNLIKE: is_unlike,
        Reason.UNRELIABLE: other_failures > 0,
        Reason.OVER_LIMIT: not result.meets_limits,
        Reason.UNSETTLED: not result.settled,
        Reason.LARGE_CHANGE: moved > max(LARGE_CHANGE * (recent or 0), _FEW_ANIMALS),
        Reason.WARNED: any(text not in (*result.failed_checks, *result.unsettled) for text in own_warnings),
    }
    return [reason for reason, holds in found.items() if holds]


def urgency(row: Row, reasons: list[Reason]) -> tuple[int, bool, float]:
    """A key to sort by: the gravest reason, then whether the goal is missed, then the size of the change."""
    gravest = list(Reason).index(reasons[0]) if reasons else len(Reason)
    is_range = row.get("goal_high") is not None
    misses_goal = row.get("standing") == "below" or (is_range and row.get("standing") == "above")
    change = row.get("change", 0)
    return gravest, not misses_goal, -math.inf if math.isnan(change) else -abs(change)

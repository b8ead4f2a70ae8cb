"""What results call a herd's variables, in the words that go with its kind."""

from typing import Any, NamedTuple

from ahm.starting.herd.draft import HerdDraft
from ahm.starting.herd.levers import Levers
from ahm.starting.plan_text import label_of


class _Words(NamedTuple):
    male: str
    female: str
    young: str


_PLAIN = _Words("male", "female", "young")
_WORDS = {
    **dict.fromkeys(["elk", "moose", "reindeer", "caribou", "bison"], _Words("bull", "cow", "calves")),
    **dict.fromkeys(["white-tailed deer", "mule deer", "roe deer", "pronghorn"], _Words("buck", "doe", "fawns")),
    "red deer": _Words("stag", "hind", "calves"),
    "bighorn sheep": _Words("ram", "ewe", "lambs"),
}


def labels_of(draft: HerdDraft, levers: Levers) -> dict[str, Any]:
    """Only for what the plan has."""
    series = draft.series
    biology = draft.rates.biology
    male, female, young = _WORDS.get(biology.basis if biology else "", _PLAIN)
    labels: dict[str, Any] = {
        "herd": "the countable herd" if draft.share else "the herd",
        "males": f"{male}s",
        "females": f"{female}s",
        "young": young,
        "males_per_100": f"{male}s per 100 {female}s",
        "young_per_100": f"{young} per 100 {female}s",
        "males_shot": f"{male}s shot",
        "females_shot": f"{female}s shot",
        "male_survival": f"survival of {male}s",
        "female_survival": f"survival of {female}s",
        "young_survival": f"survival of {young}",
        "young_rate": f"{young} for each {female}",
        "first_females": f"{female}s at first",
        "first_males": f"{male}s for each {female} at first",
        "yearly_sd": "yearly variation",
        "breeding_sd": "variation in breeding",
        "objective": "closeness to the goals",
        "below_goal": "below the goal",
        "above_goal": "above the goal",
        "too_few_males": f"too few {male}s",
        "logistic_theta": "logistic-theta",
    }
    of_columns = {
        "male_quota": f"{male} quota",
        "female_quota": f"{female} quota",
        "male_tags": f"{male} tags",
        "female_tags": f"{female} tags",
        "either_tags": "either-sex tags",
        "male_kill": f"kill of {male}s",
        "female_kill": f"kill of {female}s",
        "young_shot": f"{young} shot",
        "other_kill": "uncontrolled kill",
        "males_ratio": f"surveyed {male}s per 100 {female}s",
        "young_ratio": f"surveyed {young} per 100 {female}s",
        "classified": "animals classified",
        "females_classified": f"{female}s classified",
        "collared_male_survival": f"survival of collared {male}s",
        "collared_female_survival": f"survival of collared {female}s",
        "collared_young_survival": f"survival of collared {young}",
    }
    labels |= {name: label for name, label in of_columns.items() if name in series}
    if "count" in series:
        heading = label_of(str(draft.columns.by_name["count"]))
        labels["count"] = heading if len(heading) > 1 else "count"
    if "count" in series and not any(name.startswith("count_") for name in draft.columns.by_name):
        labels["count_sd"] = "error of the total"
    if "males_ratio" in series:
        labels["males_seen"] = f"share of {male}s seen"
    if "males_ratio" in series or "young_ratio" in series:
        labels["ratio_sd"] = "error of the ratios"
    if levers.successes:
        labels["success_sd"] = "variation in success"
    for lever in levers.successes:
        labels[lever.replace("_tags", "_success")] = f"usual success on {labels[lever]}"
    for sex in levers.sexes_with_own_success:
        labels[f"{sex}_percent"] = f"success on {labels[f'{sex}_tags']}, %"
    if draft.rates.basis:
        # A warning names this if the surveys contradict the prior.
        for name in ("young_rate", "female_survival"):
            labels[name] = {"label": labels[name], "basis": draft.rates.basis}
    return labels

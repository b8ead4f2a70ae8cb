"""What a column can be taken for, and the keywords of `init` that say so."""

from collections.abc import Collection, Mapping
from typing import Any

UNUSED = ""
ROLES = {
    "year": "The year",
    "count": "The count",
    "count_se": "The count's standard error",
    "harvest": "The kill",
    "effort": "Hunters or their days",
    "by": "The area",
    "add_up": "Parts of an area",
}
ROLES_IN_A_HERD = {
    "harvest_males": "The kill of males",
    "harvest_females": "The kill of females",
    "harvest_young": "The kill of young",
    "harvest_other": "Other kill, as on roads",
    "tags_males": "Tags for males",
    "tags_females": "Tags for females",
    "tags_either": "Tags for either sex",
    "males_per_100": "Males per 100 females",
    "young_per_100": "Young per 100 females",
    "classified": "Animals classified",
    "classified_males": "Males classified",
    "classified_females": "Females classified",
    "classified_young": "Young classified",
    "collars_males": "Survival of collared males",
    "collars_females": "Survival of collared females",
    "collars_young": "Survival of collared young",
}
# These follow from a heading or from an answer, and can't be chosen.
FOUND_ROLES = {
    "count_cv": "The count's CV",
    "count_lower": "The count's lower limit",
    "count_upper": "The count's upper limit",
    "look_up": "Hunting units",
    "filter": "Picks the rows",
    "split": "The kill, split by sex",
    "goal": "The goal",
    "goal_low": "The goal's lower end",
    "goal_high": "The goal's upper end",
}
# Only one column can have each of these. The columns of another role are added up, but for those that name areas.
OF_ONE_COLUMN = ("year", "count_se")
# The plan's name for the column of each role in a herd. A sex's kill is named by its lever.
PLAN_NAMES = {
    "harvest_young": "young_shot",
    "harvest_other": "other_kill",
    "tags_males": "male_tags",
    "tags_females": "female_tags",
    "tags_either": "either_tags",
    "males_per_100": "males_ratio",
    "young_per_100": "young_ratio",
    "classified": "classified",
    "classified_males": "males_ratio",
    "classified_young": "young_ratio",
    "classified_females": "females_classified",
    "collars_males": "collared_male_survival",
    "collars_females": "collared_female_survival",
    "collars_young": "collared_young_survival",
}
_OF_A_SAMPLE = {"males_ratio": "classified_males", "young_ratio": "classified_young"}
_BY_PLAN_NAME = {
    **dict.fromkeys(["quota", "shot"], "harvest"),
    **dict.fromkeys(["male_quota", "males_shot", "male_kill"], "harvest_males"),
    **dict.fromkeys(["female_quota", "females_shot", "female_kill"], "harvest_females"),
    **{name: role for role, name in PLAN_NAMES.items() if role not in _OF_A_SAMPLE.values()},
}
_IN_WORDS = {UNUSED: "Not used"} | ROLES | ROLES_IN_A_HERD | FOUND_ROLES


def role_of(name: str, names: Collection[str]) -> str:
    """For one of a plan's `names` for its columns. Any that `init` doesn't know is its own role."""
    if "females_classified" in names and name in _OF_A_SAMPLE:
        return _OF_A_SAMPLE[name]
    return _BY_PLAN_NAME.get(name, name)


def role_in_words(role: str) -> str:
    if role in _IN_WORDS:
        return _IN_WORDS[role]
    return role.replace("_", " ").removesuffix(" se") + (", standard error" if role.endswith("_se") else "")


def role_in_a_sentence(role: str) -> str:
    """Any that `init` doesn't know may be the user's own heading, and keeps its capitals."""
    if role not in _IN_WORDS:
        return role.replace("_", " ")
    words = _IN_WORDS[role]
    return words[0].lower() + words[1:]


def keywords_for(roles: Mapping[str, str]) -> dict[str, Any]:
    """From each heading's role. Columns of one role are added up."""
    headings: dict[str, list[str]] = {}
    for heading, role in roles.items():
        headings.setdefault(role, []).append(heading)
    keywords: dict[str, Any] = {}
    reading: dict[str, Any] = {"columns": {}, "ignore": headings.pop(UNUSED, [])}
    for role, own in headings.items():
        if role in OF_ONE_COLUMN:
            reading["columns"][role] = own[-1]
        elif role in ("by", "add_up"):
            keywords[role] = own
        elif role in ROLES | ROLES_IN_A_HERD:
            keywords[role] = " + ".join(own)
    return keywords | {"reading": reading}

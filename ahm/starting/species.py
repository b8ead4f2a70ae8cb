"""The prior for growth: from the kind of animal, from its life history, from a rate that is given, or wide."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ahm.science.life_history import long_lived_growth
from ahm.support import limits
from ahm.support.errors import keyword_fault
from ahm.support.notices import Keyword
from ahm.support.phrases import suggestion, to_digits
from ahm.tables.cells import key_of

# Log standard deviations. A field study is of another population, and a compilation or a formula is further off still.
_STUDIED = 0.3
_INDIRECT = 0.4
_WIDE = 0.8
_GIVEN = 0.2
_USUAL_GROWTH = 0.25
# A hunted population seldom shows its greatest growth.
_ROOM_ABOVE_SHOWN = 1.3
_FASTEST = 10


class Kind(NamedTuple):
    """The median and the log sd of the greatest yearly growth. docs/first-plan.md has what each `source` says."""

    growth: float
    sd: float
    source: str


def _bird(survival: float, first_breeding: float) -> Kind:
    growth = round(float(long_lived_growth(survival, first_breeding)), 2)
    return Kind(growth, _INDIRECT, "survival and age from Bird and others 2020")


_ELK = Kind(0.26, _STUDIED, "Sargeant and Oehler 2007")
_REINDEER = Kind(0.30, _STUDIED, "Heard 1990")
KINDS = {
    "white-tailed deer": Kind(0.60, _STUDIED, "the George Reserve herd"),
    "mule deer": Kind(0.45, _INDIRECT, "below the 0.65 of Hutchings and others 2012"),
    "roe deer": Kind(0.51, _STUDIED, "an island herd"),
    "elk": _ELK,
    "red deer": _ELK._replace(sd=_INDIRECT, source="as elk"),
    "moose": Kind(0.38, _STUDIED, "Cederlund and Sand 1991; Hutchings and others 2012"),
    "reindeer": _REINDEER,
    "caribou": _REINDEER,
    "pronghorn": Kind(0.45, _INDIRECT, "as mule deer; no study was found"),
    "bighorn sheep": Kind(0.26, _STUDIED, "recovering herds"),
    "bison": Kind(0.24, _STUDIED, "Gates and Larter 1990"),
    "wild boar": Kind(0.89, _INDIRECT, "Magnusson 2010; Hutchings and others 2012"),
    "wolf": Kind(0.33, _STUDIED, "Wabakken and others 2001; Nowak and Myslajek 2016"),
    "lynx": Kind(0.22, _STUDIED, "Andren and others 2006"),
    "cougar": Kind(0.14, _INDIRECT, "Beausoleil and others 2013"),
    "black bear": Kind(0.22, _INDIRECT, "a reintroduction; Hutchings and others 2012"),
    "brown bear": Kind(0.15, _STUDIED, "Scandinavian bears"),
    "grey seal": Kind(0.11, _GIVEN, "Bowen and others 2003; HELCOM"),
    "harbour seal": Kind(0.11, _GIVEN, "below the ceiling of Harkonen and others 2002"),
    "mallard": _bird(0.590, 1),
    "eider": _bird(0.873, 3),
    "Canada goose": _bird(0.798, 3),
    "ptarmigan": _bird(0.484, 1.02),
    "sage grouse": _bird(0.700, 1.6),
    "turkey": _bird(0.476, 1.56),
    "murre": _bird(0.904, 4.5),
}
_OTHER_NAMES = {
    "whitetail": "white-tailed deer",
    "wapiti": "elk",
    "wild sheep": "bighorn sheep",
    "boar": "wild boar",
    "wild pig": "wild boar",
    "mountain lion": "cougar",
    "puma": "cougar",
    "grizzly": "brown bear",
    "seal": "grey seal",
    "gray seal": "grey seal",
    "harbor seal": "harbour seal",
    "willow grouse": "ptarmigan",
    "wild turkey": "turkey",
    "guillemot": "murre",
}


@dataclass(frozen=True)
class Biology:
    """The median and the log `sd` of `growth`. `basis` says what it is for, and is empty if nothing was said.

    `survival` is that of adults, if it was given.
    """

    growth: float
    sd: float
    basis: str = ""
    source: str = ""
    survival: float | None = None

    @property
    def interval(self) -> tuple[float, float]:
        """About 95% of the prior."""
        return self.growth / math.exp(2 * self.sd), self.growth * math.exp(2 * self.sd)


def kind_named(name: str) -> str:
    names = {kind: kind for kind in KINDS} | _OTHER_NAMES
    by_key = {key_of(each): kind for each, kind in names.items()}
    key = key_of(name)
    if found := by_key.get(key) or by_key.get(key.removesuffix("s")):
        return found
    hint = suggestion(name, names)
    if not hint.endswith("?"):
        hint = f". The kinds are {', '.join(KINDS)}."
    raise keyword_fault(
        "species",
        f"{name!r} is not a kind that ahm knows{hint} For any other, give ",
        Keyword("growth"),
        ", or ",
        Keyword("adult_survival"),
        " with ",
        Keyword("first_breeding"),
    )


def stated_biology(
    species: str | None = None,
    growth: float | None = None,
    survival: float | None = None,
    first_breeding: float | None = None,
) -> Biology | None:
    """A rate that is given outranks a life history, which outranks the kind. None if there is none of these."""
    kind = None if species is None else kind_named(species)
    if survival is None and first_breeding is not None:
        raise keyword_fault("first_breeding", "needs ", Keyword("adult_survival"), " too")
    if survival is not None and first_breeding is None:
        raise keyword_fault("adult_survival", "needs ", Keyword("first_breeding"), " too")
    if survival is not None and first_breeding is not None:
        limits.require_life_history(survival, first_breeding)
    if growth is not None:
        if not 0 < growth < _FASTEST:
            raise keyword_fault(
                "growth", f"must be above 0 and below {_FASTEST}, not {growth:g}; write 25% a year as 0.25"
            )
        return Biology(growth, _GIVEN, "the rate that was given", survival=survival)
    if survival is not None and first_breeding is not None:
        basis = f"an adult survival of {survival:g} and first breeding at age {first_breeding:g}"
        found = to_digits(long_lived_growth(survival, first_breeding), 2)
        return Biology(found, _INDIRECT, basis, "Niel and Lebreton 2005", survival)
    if kind is None:
        return None
    return Biology(KINDS[kind].growth, KINDS[kind].sd, kind, KINDS[kind].source)


def unknown_biology(shown: float) -> Biology:
    """Wide, and about the usual growth, unless the table has `shown` more than that."""
    return Biology(max(_USUAL_GROWTH, to_digits(_ROOM_ABOVE_SHOWN * shown, 2)), _WIDE)

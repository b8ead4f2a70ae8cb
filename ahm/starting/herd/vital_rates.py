"""Priors for a herd's survival and breeding: from studies of its kind, or else from its growth."""

from dataclasses import dataclass, replace

from ahm.starting.species import Biology
from ahm.support.phrases import to_digits

# A hunted herd lies well under capacity, where it has about this share of its greatest growth.
_SHARE_OF_GROWTH = 0.7
_LEAST_SURVIVAL = 0.6
# Beside females, males die so many times as often, and the young survive this share as well.
_MALE_DEATHS = 1.4
_YOUNG_SURVIVAL = 0.85


@dataclass(frozen=True)
class VitalRates:
    """Yearly survival with no hunting, and the `young` for each female in autumn.

    `winter_sd` is the yearly spread in the survival of the young, on the logit scale. `basis` names the kind, if the
    rates are from studies of it, and docs/herds.md has the sources. `biology` is what was said of the animal.
    """

    female_survival: float
    male_survival: float
    young_survival: float
    young: float
    winter_sd: float = 0.5
    basis: str = ""
    biology: Biology | None = None


STUDIED = {
    "mule deer": VitalRates(0.85, 0.82, 0.5, 0.65, winter_sd=0.9),
    "white-tailed deer": VitalRates(0.89, 0.82, 0.8, 0.74),
    "elk": VitalRates(0.95, 0.92, 0.8, 0.45),
    "moose": VitalRates(0.9, 0.87, 0.7, 0.45),
    "pronghorn": VitalRates(0.87, 0.82, 0.75, 0.6),
}


def vital_rates(biology: Biology, adult_survival: float | None) -> VitalRates:
    if biology.basis in STUDIED:
        rates = replace(STUDIED[biology.basis], basis=biology.basis, biology=biology)
        if adult_survival is None:
            return rates
        return replace(rates, female_survival=adult_survival, male_survival=_of_males(adult_survival))
    # Deaths are about a quarter of the greatest growth among hoofed animals.
    females = adult_survival or round(max(1 - biology.growth / 4, _LEAST_SURVIVAL), 2)
    young_survival = round(_YOUNG_SURVIVAL * females, 2)
    recruited_females = 1 + _SHARE_OF_GROWTH * biology.growth - females
    young = to_digits(2 * recruited_females / young_survival, 2)
    return VitalRates(females, _of_males(females), young_survival, young, biology=biology)


def _of_males(female_survival: float) -> float:
    return round(female_survival**_MALE_DEATHS, 3)

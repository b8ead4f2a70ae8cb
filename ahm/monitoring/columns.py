"""The columns that a plan can read from a table."""

from dataclasses import dataclass

from ahm.plan.levers import levers_of
from ahm.plan.parts import State
from ahm.plan.plan import Plan, plan_fault
from ahm.support.errors import Faults
from ahm.support.phrases import suggestion
from ahm.tables.layout import Headings
from ahm.tables.settings import MonitoringSettings

YEAR_HEADINGS = ["year", "yr", "years", "survey_year", "fiscal_year", "biological_year", "season", "winter", "date"]
YEAR_HEADINGS += ["survey_date", "år", "aar", "jahr", "année", "annee", "año", "ano", "anno", "jaar", "vuosi", "rok"]
HARVEST_WORDS = (
    r"(^|_)(harvest(ed|s)?|kill(ed|s)?|shot|bag(ged)?|take|taken|off_?take|cull(ed|s)?|quota|removals?|removed|hunted"
    r"|catch|caught|landings|felled|trapped|slain|felt|felte|abschuss|strecke)(_|$)"
)
# What a count's column may be joined by, each with the words that head it.
ERROR_WORDS = {
    "se": ["se", "s_e", "standard_error", "std_error", "std_err", "stderr"],
    "cv": ["cv", "c_v", "coefficient_of_variation"],
    "lower": ["lower", "lcl", "lci", "lo", "low", "lower_cl", "lower_ci", "lower_limit", "ci_lower", "ci_low"],
    "upper": ["upper", "ucl", "uci", "hi", "high", "upper_cl", "upper_ci", "upper_limit", "ci_upper", "ci_high"],
}


@dataclass(frozen=True)
class Columns:
    """By kind. `levels` are families of regulations, and are among the `measurable` variables.

    `limits` are the columns that can stand in for a standard error: a CV, and confidence limits. `estimable` are the
    measurable variables that may have a standard error, as the counts may.
    """

    counts: list[str]
    errors: list[str]
    trials: list[str]
    levels: list[str]
    measurable: list[str]
    limits: list[str]
    estimable: list[str]

    @classmethod
    def of(cls, plan: Plan) -> "Columns":
        variables = {
            *plan.random_names,
            *plan.regulation_variables,
            *plan.covariates,
            *plan.document.get("equations", {}),
        }
        measurable = variables - {"year", "regulation", *plan.columns}
        trials = _trial_columns(plan)
        limits = [f"{name}_{kind}" for name in plan.columns for kind in ("cv", "lower", "upper")]
        taken = {*variables, *plan.columns, *trials}
        of_the_hunt = sorted(filter(str.isidentifier, measurable & {*plan.regulation_variables, plan.harvest}))
        estimable = [name for name in of_the_hunt if f"{name}_se" not in {*taken, *plan.variables}]
        return cls(
            counts=plan.columns,
            errors=[f"{name}_se" for name in (*plan.columns, *estimable)],
            estimable=estimable,
            trials=trials,
            levels=levers_of(plan),
            measurable=sorted(filter(str.isidentifier, measurable)),
            limits=[name for name in limits if name not in taken],
        )

    @property
    def numeric(self) -> list[str]:
        return list(dict.fromkeys([*self.counts, *self.errors, *self.trials, *self.measurable]))

    @property
    def headings(self) -> Headings:
        """The limits are looked for later, and only where the table has no standard errors."""
        years = [heading for heading in YEAR_HEADINGS if heading not in self.numeric]
        return {"year": years} | {name: [name] for name in ("regulation", *self.numeric)}

    def check(self, plan: Plan, settings: MonitoringSettings) -> None:
        known_by_setting = {
            "columns": [*self.headings, *self.limits],
            "scale": self.numeric,
            "zero_is_missing": self.numeric,
            "before_count": ["regulation", *self.measurable, *self.counts, *self.trials],
            "after_count": [*self.counts, *self.trials, *plan.covariates],
            "per_100": self.counts,
        }
        faults = Faults()
        for setting, known in known_by_setting.items():
            for name in getattr(settings, setting):
                if name not in known:
                    cause = f"the plan has no such column{suggestion(name, known)}"
                    faults.add(plan_fault(plan, f"monitoring.{setting}.{name}", cause))
        for name, base in settings.per_100.items():
            if base not in self.numeric:
                cause = f"the plan has no column {base!r}{suggestion(base, self.numeric)}"
                faults.add(plan_fault(plan, f"monitoring.per_100.{name}", cause))
        for name in sorted({*settings.before_count} & {*settings.after_count}):
            faults.add(plan_fault(plan, f"monitoring.after_count.{name}", "is under before_count too"))
        faults.raise_any()


def states_by_column(plan: Plan) -> dict[str, State]:
    return {name: state for name in plan.columns for state in plan.states if plan.column_counting(state, [name])}


def required_columns(plan: Plan) -> list[str]:
    """A state's own column is needed unless the plan can do without it, which is judged later."""
    if plan.counts_are_exact and not plan.draws:
        return [*plan.exact_columns, *plan.covariates]
    return [*(survey.name for survey in plan.surveys), *_trial_columns(plan), *plan.covariates]


def _trial_columns(plan: Plan) -> list[str]:
    return [survey.trials for survey in plan.surveys if isinstance(survey.trials, str)]

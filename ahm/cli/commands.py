"""Every command: its Python call, and its options."""

from dataclasses import replace
from typing import NamedTuple

from ahm.cli import options as o


class Command(NamedTuple):
    """`name` may have two words, for a command in a group."""

    name: str
    call: str
    help: str
    options: list[o.Option]


GROUPS = {"harvest": "Explore compensation, yield and timing.", "estimate": "Estimate survival from field data."}

_TABLE = [o.AREA, o.DATA, o.SET, o.SHOW_READING]
_LOADING = [*_TABLE, o.DISCOUNT, o.HORIZON]
_START = [o.YEAR, o.STATE, o.WEIGHTS, o.CURRENT]
_LEARNING = [o.ACTIVE, o.WEIGHT_STEPS]
_RUNS = [o.YEARS, o.RUNS, o.SEED]
_CORES = [o.WORKERS, o.SCHEDULER]
_READING = [o.SHEET, o.COLUMN, o.FILTER, o.IGNORE, o.MISSING, o.DECIMAL, o.ENCODING]
_FILES = [o.CSV, o.EXCEL, o.PLOT]
_STUDY = [*_READING, o.SHOW_READING, *_FILES]
_SIMULATING = [
    o.TRUTH,
    o.TRUTH_PLAN,
    *_RUNS,
    o.WITHOUT,
    o.TRACK,
    o.SURVEY_EVERY,
    *_START,
    *_LOADING,
    o.WEIGHT_STEPS,
    *_CORES,
]
_BIOLOGY = [o.SPECIES, o.GREATEST_GROWTH, o.ADULT_SURVIVAL, o.FIRST_BREEDING]
_REPORT = [o.REPORT, o.EXPORT]

APP = Command("app", "", "Do the whole job in a browser.", [o.APP_FOLDER, o.PORT, o.NO_BROWSER])
COMMANDS = [
    APP,
    Command(
        "init",
        "init",
        "Write a plan for your table, or copy an example.",
        [
            o.FOLDER,
            o.FROM,
            o.COUNT,
            o.HARVEST,
            o.EFFORT,
            o.BY,
            o.ADD_UP,
            o.SAME_AREAS,
            o.AREA_NAMES,
            *_BIOLOGY,
            o.GOAL,
            o.MAX_RISE,
            o.COUNTED,
            o.HUNT,
            o.ZERO,
            *o.HERD,
            *_READING,
            o.EXAMPLE,
        ],
    ),
    Command(
        "check",
        "check",
        "List every fault in a plan and its table.",
        [replace(each, role="call") if each.role == "load" else each for each in (o.PLAN, *_LOADING)],
    ),
    Command(
        "assess",
        "assess",
        "Estimate the parameters and the true numbers.",
        [o.PLAN, o.YEAR, o.RETROSPECTIVE, *_TABLE, *_CORES, *_FILES, o.DRAWS_OUT],
    ),
    Command(
        "recommend",
        "recommend",
        "Recommend this year's regulation.",
        [o.PLAN, *_START, o.FACE_VALUE, *_LOADING, o.SOLVER, *_LEARNING, *_CORES, *_FILES, *_REPORT],
    ),
    Command(
        "forecast",
        "forecast",
        "Forecast the population under several choices.",
        [
            o.PLAN,
            o.SEASONS,
            replace(o.YEARS, help="Seasons to keep each choice for.", default=5),
            *_START,
            *_LOADING,
            *_CORES,
            *_FILES,
        ],
    ),
    Command(
        "weights",
        "weights",
        "Show the model weights, year by year.",
        [o.PLAN, o.YEAR, o.PRIOR, *_TABLE, *_CORES, *_FILES],
    ),
    Command(
        "policy",
        "policy",
        "Show the best regulation at every state.",
        [o.PLAN, o.YEAR, o.WEIGHTS, *_LOADING, o.SOLVER, *_LEARNING, *_CORES, *_FILES, o.BY_WEIGHTS],
    ),
    Command(
        "report",
        "report",
        "Write the management report as one HTML or Word file.",
        [
            o.PLAN,
            o.OUT,
            replace(o.EXPORT, role="call"),
            o.BRIEF,
            *_START,
            o.FACE_VALUE,
            *_LOADING,
            *_LEARNING,
            replace(o.YEARS, default=30),
            replace(o.RUNS, default=400),
            o.SEED,
            *_CORES,
        ],
    ),
    Command(
        "replay",
        "replay",
        "Replay past decisions, and score the forecasts.",
        [o.PLAN, o.YEAR, *_LOADING, *_CORES, *_FILES],
    ),
    Command(
        "simulate",
        "simulate",
        "Simulate strategies side by side.",
        [
            o.PLAN,
            o.STRATEGY,
            *_SIMULATING,
            replace(o.CSV, help="Write every trajectory as CSV."),
            o.MONITORING,
            o.RUN,
            o.PLOT,
            *_REPORT,
        ],
    ),
    Command(
        "tune", "tune", "Find the best constants for a simple rule.", [o.PLAN, o.RULE, o.VARY, *_SIMULATING, *_FILES]
    ),
    Command(
        "surveys",
        "survey_value",
        "Compare surveys by precision and interval.",
        [o.PLAN, o.PRECISIONS, o.INTERVALS, o.COSTS, o.SURVEY, *_RUNS, *_START, *_LOADING, *_CORES, *_FILES],
    ),
    Command(
        "information",
        "value_of_information",
        "Put a value on knowing the true model.",
        [o.PLAN, *_START, *_LOADING, *_CORES, *_FILES],
    ),
    Command(
        "sweep",
        "sweep",
        "Find where a parameter flips this year's choice.",
        [o.PLAN, o.SWEPT, o.VALUES, *_START, *_LOADING, *_CORES, *_FILES],
    ),
    Command(
        "tradeoff",
        "tradeoff",
        "Set harvest against population size.",
        [o.PLAN, o.STRATEGY, o.GOALS, o.TRUTH, *_RUNS, o.SURVEY_EVERY, *_START, *_LOADING, *_CORES, *_FILES],
    ),
    Command(
        "fit",
        "fit",
        "Estimate a plan's parameters from its counts.",
        [o.PLAN, o.FITTED, o.ERRORS, o.YEAR, *_TABLE, *_CORES, *_FILES],
    ),
    Command(
        "harvest curves",
        "compensation_curves",
        "Survival and natural mortality against kill rate.",
        [o.FUNCTION, o.S0, o.B, o.CRIPPLING_LOSS, *_FILES],
    ),
    Command(
        "harvest msy",
        "sustained_yield",
        "Maximum sustained yield of theta-logistic growth.",
        [o.R, o.CAPACITY, o.THETA, *_FILES],
    ),
    Command(
        "harvest take-level",
        "take_level",
        "The take that a species can bear, from its life history.",
        [
            replace(o.ADULT_SURVIVAL, kind=str, default=o.REQUIRED, metavar="S|LOW-HIGH"),
            replace(o.FIRST_BREEDING, kind=str, default=o.REQUIRED, metavar="AGE|LOW-HIGH"),
            o.POPULATION,
            o.SHORT_LIVED,
            o.FACTOR,
            *_FILES,
        ],
    ),
    Command(
        "harvest yield",
        "yield_curves",
        "The equilibrium yield curve of each model of a plan.",
        [o.PLAN, o.AREA, o.UP_TO, o.SET, o.SHOW_READING, *_CORES, *_FILES],
    ),
    Command(
        "harvest seasons",
        "seasonal_harvest",
        "A quota taken in autumn against the same in spring.",
        [o.GROWTH, o.MU, o.QUOTA, *_FILES],
    ),
    Command(
        "harvest timing",
        "season_timing",
        "What a season's dates and length cost, day by day.",
        [o.S0, o.KILL, o.OPENS, o.CLOSES, o.EXTEND, *_FILES],
    ),
    Command(
        "estimate telemetry",
        "telemetry_survival",
        "Kaplan-Meier survival, and deaths by cause.\n\nFILE has a row for each animal (exit, status; optionally "
        "entry, cause) or for each period (at_risk, dead; optionally censored, added, hunting).",
        [o.FILE, o.DEAD, o.ALIVE, o.HUNTING, o.END, o.YEAR_STARTS, o.PERIODS_PER_YEAR, o.DATES, o.GROUPS, *_STUDY],
    ),
    Command(
        "estimate bands",
        "band_recoveries",
        "Survival from band recoveries, and whether hunting adds to it.\n\nFILE has the columns year, released, and "
        "rec_YEAR for each year of recovery; optionally age and reporting_rate.",
        [
            o.FILE,
            o.REPORTING_RATE,
            replace(o.CRIPPLING_LOSS, default=0.2),
            o.ADULTS,
            o.YOUNG,
            o.YEAR_SPAN,
            o.SEED,
            o.GROUPS,
            *_STUDY,
        ],
    ),
    Command(
        "estimate density",
        "density_survival",
        "Logistic-theta survival from survival by density.\n\nFILE has the columns density and survival; optionally "
        "kill, animals and year.",
        [o.FILE, *_STUDY],
    ),
]

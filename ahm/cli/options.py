"""Every option, declared once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from ahm.cli import parsing

Role = Literal["call", "load", "reading", "output"]


@dataclass(frozen=True)
class Option:
    """`keyword` is the Python call's. With no `flag` of dashes, the option is an argument.

    `role` says where its value goes: to the call, to `load_plan`, into the call's `reading`, or to what is written.
    """

    flag: str
    kind: Any
    help: str
    default: Any = None
    metavar: str | None = None
    role: Role = "call"
    python_name: str | None = None
    parse: Callable[[Any, str], Any] | None = None

    @property
    def keyword(self) -> str:
        return self.python_name or self.flag.split("/")[0].removeprefix("--").replace("-", "_").lower()


REQUIRED = ...
_NUMBERS = "A,B,...|FROM:TO:STEP"

PLAN = Option("PLAN", Path, "The plan's TOML file.", REQUIRED, role="load")
DATA = Option("--data", Path, "A monitoring table in place of the plan's.", metavar="FILE", role="load")
SET = Option(
    "--set",
    list[str],
    "Replace parameters.",
    metavar="NAME=N,...",
    role="load",
    python_name="parameters",
    parse=parsing.assignments,
)
DISCOUNT = Option("--discount", float, "Each year's worth beside the one before, such as 0.98.", role="load")
HORIZON = Option("--horizon", int, "Plan for this many years.", role="load")

AREA = Option("--area", str, "One of the plan's areas. It still learns from the others.", metavar="NAME")
YEAR = Option("--year", int, "Use only what was known in this year.")
RETROSPECTIVE = Option("--retrospective", int, "Refit with up to so many of the last years left off.", metavar="N")
STATE = Option("--state", str, "Counts in place of the survey's; X_se gives an error.", metavar="X=1,Y=2")
WEIGHTS = Option(
    "--weights", str, "Weights by model or hypothesis, in place of the latest.", metavar="prior|NAME=W,..."
)
PRIOR = replace(WEIGHTS, help="Start from these, not the priors.", metavar="NAME=W,...", python_name="prior")
CURRENT = Option(
    "--current", str, "With decision_lag = 1, the season before the one to be chosen.", metavar="REGULATION"
)

SOLVER = Option("--solver", str, "native or mdptoolbox.", "native", "NAME")
ACTIVE = Option("--active", bool, "Value what a season will teach. Needs a discount or a horizon.", False)
WEIGHT_STEPS = Option("--weight-steps", int, "Steps from 0 to 1 on the grid of weights; chosen for you by default.")

FACE_VALUE = Option(
    "--face-value", bool, "Take the counts as the truth, and leave their error out of the choice.", False
)

STRATEGY = Option(
    "--strategy",
    list[str],
    "passive, passive:exact, active, known, fixed, face-value, always:REGULATION or rule:EXPRESSION. May be repeated.",
    metavar="NAME",
    python_name="strategies",
)
SEASONS = Option(
    "--season",
    list[str],
    "A regulation, any level such as quota=300, or advice. May be repeated.",
    metavar="REGULATION",
    python_name="seasons",
)
TRUTH = Option("--truth", str, "The true model; by default each run draws one by weight.", metavar="MODEL")
TRUTH_PLAN = Option("--truth-plan", Path, "Draw the truth from this plan's models.", metavar="PLAN")
YEARS = Option("--years", int, "Years in each simulated run.", 50)
RUNS = Option("--runs", int, "Simulated runs.", 500)
SEED = Option("--seed", int, "The same seed gives the same numbers.", 1)
WITHOUT = Option("--without", list[str], "Switch off environment, control, survey or model.", metavar="NAME,...")
TRACK = Option("--track", list[str], "Plan variables to record.", metavar="NAME,...")
SURVEY_EVERY = Option("--survey-every", int, "Count only every so many years.", 1)
RULE = Option("--rule", str, 'A rule with named constants, such as "max(0, deer - keep)".', REQUIRED, "EXPRESSION")
VARY = Option(
    "--vary", list[str], "A constant's range. May be repeated.", REQUIRED, "NAME=FROM:TO", parse=parsing.ranges
)
PRECISIONS = Option(
    "--precisions", str, "Counting errors to compare, each about a CV.", metavar=_NUMBERS, parse=parsing.numbers
)
INTERVALS = Option("--intervals", str, "Years between surveys.", "1,2,3", _NUMBERS, parse=parsing.numbers)
COSTS = Option(
    "--costs",
    str,
    "One survey's cost at each precision, in units of the reward.",
    metavar="A,B,...",
    parse=parsing.numbers,
)
SURVEY = Option("--survey", str, "The count whose precision is varied.", metavar="COLUMN")
WORKERS = Option("--workers", int, "Processes to use; by default every core, for long work.")
SCHEDULER = Option("--scheduler", str, "Run on this Dask cluster.", metavar="ADDRESS")
SWEPT = Option("PARAMETER", str, "One of the plan's parameters.", REQUIRED)
VALUES = Option(
    "--values",
    str,
    "By default 25% either side, or an unknown's 95% interval.",
    metavar=_NUMBERS,
    parse=parsing.numbers,
)
GOALS = Option("--goals", str, "Compare these population goals.", metavar=_NUMBERS, parse=parsing.numbers)

FITTED = Option("--parameter", list[str], "Parameters to estimate.", metavar="NAME,...", python_name="parameters")
ERRORS = Option("--errors/--no-errors", bool, "Estimate the error variances too.", True)

FOLDER = Option("DIR", Path, "Where to write; made if need be.", REQUIRED, python_name="folder")
FROM = Option(
    "--from",
    list[Path],
    "Write a plan for your own table. Repeat it to join files.",
    metavar="TABLE",
    python_name="data",
)
COUNT = Option("--count", str, "The column of counts; A + B adds columns up.", metavar="HEADING")
HARVEST = Option("--harvest", str, "The column of the kill, in numbers; A + B adds columns up.", metavar="HEADING")
EFFORT = Option("--effort", str, "The column of hunters or their days, for a table with no count.", metavar="HEADING")
BY = Option(
    "--by",
    list[str],
    "The column of areas, for one plan of them all. Repeat it if a file heads them otherwise.",
    metavar="HEADING",
)
ADD_UP = Option("--add-up", list[str], "With --by, a column whose rows are added up in an area.", metavar="HEADING")
SAME_AREAS = Option(
    "--same-areas", str, "With --by, whether names such as 020 and E-20 are one area.", metavar="yes|no"
)
AREA_NAMES = Option(
    "--area-name",
    list[str],
    "With --by, the area that another spelling stands for. May be repeated.",
    metavar="SPELLING=AREA",
    python_name="area_names",
    parse=parsing.pairs,
)
SPECIES = Option("--species", str, "The kind of animal, such as elk, for the prior on growth.", metavar="KIND")
GREATEST_GROWTH = Option("--growth", float, "Growth in a year when few and unhunted, such as 0.25.", metavar="R")
ADULT_SURVIVAL = Option("--adult-survival", float, "Yearly survival of adults with no hunting.", metavar="S")
FIRST_BREEDING = Option("--first-breeding", float, "The age at which a female first has young.", metavar="AGE")
GOAL = Option(
    "--goal",
    str,
    "A count to stay above, or a range; with --by, also headings. By default the present numbers are held.",
    metavar="N|LOW-HIGH",
)
MAX_RISE = Option(
    "--max-rise", str, "The most that the quota may exceed recent kills by; 0.5 by default.", metavar="SHARE|none"
)
ZERO = Option("--zero", str, "What a count of 0 means.", metavar="missing|real")
COUNTED = Option("--counted", str, "Whether the counts are the whole population.", metavar="whole|index|SHARE")
HUNT = Option("--hunt", str, "When a row's kill is taken.", metavar="after-breeding|before-breeding|before-count")
_HERD_COLUMNS = {
    "--harvest-males": "The column of the kill of males. It asks for a plan by sex.",
    "--harvest-females": "The column of the kill of females.",
    "--harvest-young": "The column of the kill of young.",
    "--harvest-other": "The column of a kill that no lever controls.",
    "--tags-males": "The column of tags for males, for advice in tags.",
    "--tags-females": "The column of tags for females.",
    "--tags-either": "The column of tags that take either sex.",
    "--males-per-100": "The column of males per 100 females.",
    "--young-per-100": "The column of young per 100 females.",
    "--classified": "The column of animals classified for those ratios.",
    "--classified-males": "The column of males classified, in place of a ratio.",
    "--classified-females": "The column of females in that sample.",
    "--classified-young": "The column of young in that sample.",
    "--collars-males": "The column of survival of collared males.",
    "--collars-females": "The column of survival of collared females.",
    "--collars-young": "The column of winter survival of collared young.",
}
HERD = [
    *(Option(flag, str, text, metavar="HEADING") for flag, text in _HERD_COLUMNS.items()),
    Option("--classified-when", str, "When the sexes are classified.", metavar="after-hunt|spring|before-hunt"),
    Option("--young-when", str, "When the young are, if that differs.", metavar="after-hunt|spring|before-hunt"),
    Option(
        "--collars-when", str, "The winter that a row's survival of young is for.", metavar="after-hunt|before-hunt"
    ),
    Option("--collar-deaths", str, "The deaths that collared adults' survival counts.", metavar="natural|all"),
    Option("--males-seen", float, "How readily a male is seen beside a female, such as 0.7.", metavar="SHARE"),
    Option("--goal-males", str, "The range for males per 100 females.", metavar="LOW-HIGH"),
]
EXAMPLE = Option("--example", str, "elk, lynx, mallard, mallard-2012, goose or season-dates.", metavar="NAME")

FUNCTION = Option(
    "--function",
    list[str],
    'Such as "partial(kill, 0.6, b=0.3)". May be repeated.',
    metavar="EXPRESSION",
    python_name="functions",
)
S0 = Option("--s0", float, "Survival with no hunting.", 0.6)
B = Option("--b", float, "The partial function's slope.", 0.5)
CRIPPLING_LOSS = Option("--crippling-loss", float, "The share of kills that are not retrieved.", 0.0)
R = Option("--r", float, "The growth rate at low numbers.", REQUIRED)
CAPACITY = Option("--capacity", float, "The population with no harvest.", REQUIRED)
THETA = Option("--theta", float, "1 is logistic growth.", 1.0)
POPULATION = Option("--population", str, "The number of animals.", REQUIRED, "N|LOW-HIGH")
SHORT_LIVED = Option("--short-lived", bool, "Use the relation for short-lived species, such as songbirds.", False)
FACTOR = Option("--factor", float, "The share of the greatest sustained take that managers allow.", 0.5)
UP_TO = Option("--up-to", float, "The greatest pressure to try.")
GROWTH = Option("--growth", float, "What breeding multiplies the survivors by.", 5.0)
MU = Option("--mu", float, "How strongly crowding lowers winter survival.", 0.005)
QUOTA = Option("--quota", float, "Animals taken each year.", 50.0)
KILL = Option("--kill", float, "The bag, as a share of the initial population.", 0.3)
OPENS = Option("--opens", float, "The opening day of a 300-day winter.")
CLOSES = Option("--closes", float, "The closing day.")
EXTEND = Option("--extend", float, "Days by which to lengthen the season.", 30)

FILE = Option("FILE", Path, "A CSV, TSV, xlsx, xls or ods table, or an .inp file.", REQUIRED, python_name="data")
SHEET = Option("--sheet", str, "The worksheet to read.", metavar="NAME", role="reading")
COLUMN = Option(
    "--column",
    list[str],
    "Your heading for a column. May be repeated.",
    metavar="NAME=HEADING",
    role="reading",
    python_name="columns",
    parse=parsing.pairs,
)
FILTER = Option(
    "--filter",
    list[str],
    "Keep these rows. May be repeated.",
    metavar="HEADING=VALUE",
    role="reading",
    parse=parsing.gathered_pairs,
)
DECIMAL = Option("--decimal", str, "The decimal mark, if it is in doubt.", metavar=".|,", role="reading")
IGNORE = Option("--ignore", list[str], "A column to leave out. May be repeated.", metavar="HEADING", role="reading")
MISSING = Option("--missing", list[str], "A word for no value. May be repeated.", metavar="WORD", role="reading")
ENCODING = Option("--encoding", str, "The code page of a text file, such as cp1250.", metavar="NAME", role="reading")
DATES = Option("--dates", str, "How to read 03/04/2024.", metavar="day-first|month-first", role="reading")
GROUPS = Option("--groups", int, "The number of groups in a MARK file's histories.", role="reading")
DEAD = Option("--dead", str, "Your codes for a death.", metavar="CODE,...")
ALIVE = Option("--alive", str, "Your codes for an animal alive when last seen.", metavar="CODE,...")
HUNTING = Option("--hunting", str, "Your codes for a death by hunting.", metavar="CODE,...")
END = Option("--end", str, "The study's last day, for live animals with no exit.", metavar="DATE")
YEAR_STARTS = Option("--year-starts", str, "The first day of the biological year.", metavar="MM-DD")
PERIODS_PER_YEAR = Option("--periods-per-year", float, "How many of the table's times make a year.")
REPORTING_RATE = Option("--reporting-rate", float, "The share of recovered bands that are reported.")
ADULTS = Option("--adults", str, "The adults' rows. Alone, it leaves the young out.", metavar="AGE")
YOUNG = Option("--young", str, "The young's rows.", metavar="AGE")
YEAR_SPAN = Option("--years", str, "Keep these years.", metavar="FIRST-LAST", parse=parsing.year_span)

SHOW_READING = Option(
    "--show-reading", bool, "Say which rows and columns of the table were used.", False, role="output"
)
JSON = Option("--json", bool, "Print one JSON object and nothing else.", False, role="output")
CSV = Option("--csv", Path, "Write the table as CSV.", metavar="FILE", role="output")
EXCEL = Option("--excel", Path, "Write the table as an Excel workbook.", metavar="FILE.xlsx", role="output")
PLOT = Option("--plot", Path, "Write the figure as .png, .svg or .pdf.", metavar="FILE", role="output")
BY_WEIGHTS = Option(
    "--by-weights", Path, "Write an active policy at all weights as CSV.", metavar="FILE", role="output"
)
DRAWS_OUT = Option("--draws-out", Path, "Write the posterior draws as CSV.", metavar="FILE", role="output")
MONITORING = Option("--monitoring", Path, "Write one run as a monitoring table.", metavar="FILE", role="output")
RUN = Option("--run", int, "The run that --monitoring writes.", 1, role="output")
REPORT = Option("--report", Path, "Also write the management report.", metavar="FILE.html|docx", role="output")
EXPORT = Option("--export", bool, "Write the report's tables, figures and results beside it.", False, role="output")
BRIEF = Option("--brief", bool, "Leave out the simulations and the replay, which take longest.", False)
OUT = Option("--out", Path, "Where to write the report.", REQUIRED, "FILE.html|docx")

APP_FOLDER = Option(
    "[FOLDER]", Path | None, "Where the plans are kept; by default ahm-plans, in Documents.", python_name="folder"
)
PORT = Option("--port", int, "The port to listen on; by default any that is free.", 0, "N")
NO_BROWSER = Option("--no-browser", bool, "Only print the address.", False)

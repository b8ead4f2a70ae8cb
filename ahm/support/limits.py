"""Sizes past which ahm refuses at once. docs/limits.md lists them."""

import os

from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import Notice, Wording

PLAN_BYTES = 1_000_000
TABLE_BYTES = 50_000_000
DRAWS_BYTES = 200_000_000
UPLOAD_BYTES = 200_000_000
UNPACKED_TABLE_BYTES = 500_000_000
SHEET_CELLS = 20_000_000
AREAS = 1_000
TABLE_YEARS = 5_000
YEARS_BETWEEN_COUNTS = 50
EXPRESSION_CHARACTERS = 10_000
EXPRESSION_DEPTH = 100
VARIABLES = 2_000
STATES = 12
MODELS = 256
REGULATIONS = 1_000
LEVERS = 4
# Combinations of levers that the optimiser will take. It needs them all, where a search needs few.
LISTED_COMBINATIONS = 10_000
GRID_STATES = 20_000_000
NOISE_NODES = 100_000
EVALUATIONS = 2_000_000_000
HORIZON = 10_000
RISK_YEARS = 50
UNKNOWN_PARAMETERS = 30
SIMULATED_YEARS = 100_000
RUNS = 1_000_000
WORKERS = 1_024
TUNED_CONSTANTS = 4
SWEEP_VALUES = 10_000
DEFAULT_MEMORY_GB = 8.0


def _machine_gigabytes() -> float:
    """What the machine has. Past it, Linux would kill the process without a word, where Windows refuses cleanly."""
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    except (AttributeError, ValueError, OSError):
        return DEFAULT_MEMORY_GB


def require_memory(needed_bytes: float, job: str, *remedy: Wording) -> None:
    """Refuse `job` before it takes more memory than AHM_MEMORY_GB allows."""
    setting = os.environ.get("AHM_MEMORY_GB", min(DEFAULT_MEMORY_GB, _machine_gigabytes()))
    try:
        allowed = float(setting)
    except ValueError:
        raise InputError(f"AHM_MEMORY_GB: {setting!r} is not a number of gigabytes") from None
    if needed_bytes > allowed * 1e9:
        need = f"{job} would need about {needed_bytes / 1e9:,.1f} GB of memory, and the limit is {allowed:.3g} GB. "
        room = ", or set AHM_MEMORY_GB higher if the machine has room."
        raise InputError(Notice("too_large", None, need, *remedy, room))


def require_between(keyword: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise keyword_fault(keyword, f"must be between {least:,} and {most:,}, not {value}")


def require_how_many(keyword: str, things: str, number: int, least: int, most: int) -> None:
    if not least <= number <= most:
        raise keyword_fault(keyword, f"the number of {things} must be between {least:,} and {most:,}, not {number}")


def require_simulation_size(years: int, runs: int, seed: int) -> None:
    require_between("years", years, 1, SIMULATED_YEARS)
    require_between("runs", runs, 1, RUNS)
    require_between("seed", seed, 0, 2**63)


def require_life_history(survival: float, first_breeding: float) -> None:
    if not 0 < survival < 1:
        raise keyword_fault("adult_survival", f"must be above 0 and below 1, not {survival:g}; write 85% as 0.85")
    require_between("first_breeding", first_breeding, 0.5, 50)


def require_above(keyword: str, value: float, least: float) -> None:
    if not least < value < 1e100:
        raise keyword_fault(keyword, f"must be a number above {least:g}, not {value}")

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from statsmodels.duration.survfunc import CumIncidenceRight, SurvfuncRight

import ahm
from tests.plans import warned
from tests.studies import PERIODS


def animals(staggered):
    generator = np.random.default_rng(3)
    entry = generator.integers(0, 20, 200) * staggered
    return pd.DataFrame(
        {"entry": entry, "exit": entry + generator.integers(1, 60, 200), "kind": generator.integers(0, 3, 200)}
    )


def test_the_published_example():
    result = ahm.telemetry_survival(PERIODS)
    assert list(result.table["survival"]) == approx([1, 1, 0.909, 0.670], abs=5e-4)
    assert result.warnings == ()


def test_black_ducks(reference_data):
    result = ahm.telemetry_survival(reference_data / "black_duck_survival_times.csv")
    assert (result.survival, result.se) == approx((0.5865, 0.0754), abs=5e-5)
    assert (result.lower, result.upper) == approx((0.425, 0.717), abs=5e-4)


def test_staggered_entry_agrees_with_statsmodels():
    table = animals(staggered=True).assign(status=lambda t: (t["kind"] > 0) * 1)
    ours = ahm.telemetry_survival(table).table.query("dead > 0 and survival > 0")
    # statsmodels counts an animal as at risk on its day of entry; here it is from the day after.
    theirs = SurvfuncRight(table["exit"], table["status"], entry=table["entry"] + 0.5)
    assert ours["survival"].to_numpy() == approx(theirs.surv_prob[: len(ours)])
    assert ours["se"].to_numpy() == approx(theirs.surv_prob_se[: len(ours)])


def test_deaths_by_cause_agree_with_statsmodels():
    table = animals(staggered=False).assign(fate=lambda t: np.array(["alive", "Shot", "predation"])[t["kind"]])
    result, theirs = ahm.telemetry_survival(table), CumIncidenceRight(table["exit"], table["kind"])
    for index, cause in enumerate(["hunting", "natural"]):
        ours = result.causes[result.causes["cause"] == cause]
        assert ours["probability"].to_numpy() == approx(theirs.cinc[index])
        assert ours["se"].to_numpy()[:-1] == approx(theirs.cinc_se[index][:-1])
    assert result.causes.groupby("cause")["probability"].last().sum() == approx(1 - result.survival)


@pytest.mark.parametrize("layout", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %B %Y"])
def test_dates_give_what_days_do(layout):
    table = animals(staggered=True).assign(status=lambda t: (t["kind"] > 0) * 1)
    dates = {
        c: (pd.Timestamp("2024-10-01") + pd.to_timedelta(table[c], "D")).dt.strftime(layout) for c in ("entry", "exit")
    }
    result = ahm.telemetry_survival(table.assign(**dates))
    assert result.table.equals(ahm.telemetry_survival(table).table)
    assert result.first_date == "2024-10-01"


def test_unformatted_spreadsheet_dates():
    result = ahm.telemetry_survival(pd.DataFrame({"entry": [45536, 45540], "exit": [45611, 45636], "status": [1, 0]}))
    assert (result.first_date, list(result.table["time"])) == ("2024-09-01", [75, 100])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (PERIODS.assign(dead=[0, 0, 23, 0]), "row 4, column 'dead': 23 deaths are more than the 22 animals at risk"),
        (
            {"entry": [1, 9], "exit": [5, 4], "status": [0, 1]},
            r"row 3, column 'exit': the exit \(4\) is before the entry",
        ),
        ({"exit": [5, 4], "status": [0, 2]}, "row 3, column 'status': '2' is no fate"),
        ({"entry": ["01/02/2024"], "exit": ["03/04/2024"], "status": [1]}, "can't tell if the day or the month"),
    ],
)
def test_bad_telemetry(table, message):
    with pytest.raises(ahm.InputError, match=message):
        ahm.telemetry_survival(pd.DataFrame(table))


def test_thin_data_are_flagged():
    result = ahm.telemetry_survival(pd.DataFrame({"entry": [0, 0, 9], "exit": [3, 5, 12], "status": [1, 0, 0]}))
    assert warned(result, "only 2 animals") and warned(result, "no animal was followed")


def test_a_date_cannot_end_a_study_that_counts_days():
    table = pd.DataFrame({"entry": 0, "exit": [100, 200, None, None], "status": [1, 1, 0, 0]})
    assert ahm.telemetry_survival(table, end=365).annual_survival == approx(0.5)
    with pytest.raises(ahm.InputError, match="are not dates, so give the number of the last day"):
        ahm.telemetry_survival(table, end="2024-03-31")
    serial = table.assign(entry=45_000, exit=table["exit"] + 45_000)
    assert ahm.telemetry_survival(serial, end="2024-03-14").annual_survival == approx(0.5)

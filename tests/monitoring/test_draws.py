"""Draws from a user's own fit."""

import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ahm
from ahm.monitoring import draws
from tests.plans import CASES, changed, run, warned
from tests.walks import walk, walk_exactly

DRAWS = pd.DataFrame(np.random.default_rng(0).normal([4, 215], [1, 4], (1000, 2)).round(4), columns=["lambda", "N[7]"])
COLUMNS = {"drift": "lambda", "n": "N[7]"}
CMDSTAN = DRAWS.rename(columns={"N[7]": "N.7"}).assign(lp__=-1.0).to_csv(index=False).splitlines(keepends=True)
NUMBERED = DRAWS.assign(**{".chain": DRAWS.index // 500, ".iteration": DRAWS.index % 500, ".draw": DRAWS.index})
FAULTS = CASES / "faults"


def stan_chain(rows, marker="# Adaptation terminated\n"):
    settings = "#   num_warmup = 5\n#   save_warmup = 1\n#   thin = 2\n"
    return "".join([settings, CMDSTAN[0], "99,9,0\n" * 3, marker, *rows, "#  Elapsed\n"])


WRITERS = {
    "coda": DRAWS.set_axis(map(str, range(1, 1001))).to_csv(quoting=2),
    "write.table": DRAWS.to_csv(sep=" ", index_label=False),
    "write.csv2": DRAWS.to_csv(sep=";", decimal=","),
    "posterior": NUMBERED.to_csv(index=False),
    "two chains": DRAWS.assign(iteration=NUMBERED[".iteration"]).to_csv(index=False),
    "each draw twice": pd.concat([NUMBERED.assign(t=1), NUMBERED.assign(t=2)]).to_csv(index=False),
    "a title and a mean": f"My fit\n\n{DRAWS.to_csv()}Mean,4.0,215\nSource: JAGS\n",
    "600 other variables": pd.DataFrame(0, DRAWS.index, [f"N[{n}]" for n in range(8, 608)]).join(DRAWS).to_csv(),
    "CmdStan chains joined": "".join(stan_chain(CMDSTAN[start : start + 500]) for start in (1, 501)),
    "CmdStan unadapted": stan_chain(CMDSTAN[1:], marker=""),
    "CmdStan": "".join(
        ["# model = m\n", CMDSTAN[0], "99,9,0\n# Adaptation terminated\n", *CMDSTAN[1:], "#  Elapsed\n"]
    ),
}


def with_draws(file, through=2006, columns=COLUMNS):
    return walk({"parameters.drift": 0}) | {"draws": {"file": file, "columns": columns, "through": through}}


@pytest.mark.parametrize("writer", WRITERS)
def test_each_programs_file_gives_what_the_data_frame_does(tmp_path, writer):
    (tmp_path / "draws.csv").write_text(WRITERS[writer], encoding="utf-8")
    assert ahm.assess(with_draws(tmp_path / "draws.csv")).parameters == ahm.assess(with_draws(DRAWS)).parameters


def test_counts_that_the_fit_has_used_are_not_used_again():
    found = ahm.assess(with_draws(DRAWS, through=2009))
    assert found.parameters["drift"]["mean"] == approx(DRAWS["lambda"].mean(), abs=0.01)
    assert found.states[2009]["n"]["mean"] == approx(DRAWS["N[7]"].mean(), abs=0.05)


def test_draws_written_at_one_year_carry_on_to_the_next():
    found = ahm.assess(with_draws(ahm.assess(walk(), year=2006).draws, columns={}))
    mean, covariance, _ = walk_exactly()
    assert found.parameters["drift"]["mean"] == approx(mean[0], abs=4 * np.sqrt(covariance[0, 0] / 1500))
    assert found.states[2009]["n"]["mean"] == approx(mean[-1], abs=4 * np.sqrt(covariance[-1, -1] / 1500))


def test_few_draws_left_alive():
    assert not warned(ahm.assess(with_draws(DRAWS)), "alive")
    assert warned(ahm.assess(with_draws(DRAWS - [12, 0])), "few of the draws alive")


def test_a_real_cmdstan_file(reference_data):
    file = reference_data / "draws" / "cmdstan-lotka-volterra.csv"
    found = ahm.assess(with_draws(file, 2009, {"drift": "theta[1]", "n": "z[1,1]"}))
    assert found.states[2009]["n"]["mean"] == approx(pd.read_csv(file, comment="#")["z.1.1"].mean(), rel=0.001)
    assert warned(found, "only 20 draws")


@pytest.mark.parametrize(
    ("text", "through", "words"),
    [
        ("lamda,N[7]\n1,2\n", 2006, r"draws.columns.drift: .*draws.csv has no column 'lambda'; did you mean 'lamda'"),
        ("lambda,N[7]\n1,2\n1,NA\n", 2006, r"draws.csv: row 3, column 'N\[7\]': 'NA' is not a number"),
        ("lambda,N[7]\n1,2\n1\n", 2006, "draws.csv: row 3: has 1 cells under 2 headings"),
        ("lambda,N[7]\n1,2\n#REF!,3\n", 2006, "row 3, column 'lambda': holds the spreadsheet error '#REF!'"),
        ("lambda,N[7]\n1,2\nlost,lost\n1,3\n", 2006, "row 3, column 'lambda': 'lost' is not a number"),
        ("lambda,N[7],lambda\n1,2,3\n", 2006, "columns 1 and 3 are each 'lambda'"),
        ("Lambda,N[7]\n1,2\n", 2006, "has no column 'lambda'"),
        (stan_chain(CMDSTAN[1:9]) + stan_chain([], marker=""), 2006, "row 22: this chain never ended its warm-up"),
        ("1 4.2\n2 4.1\n", 2006, "has no header. If it is a chain from JAGS"),
        ("lambda,N[7]\n", 2006, "draws.csv: has no draws"),
        ("lambda,N[7]\n1,-2\n", 2006, "draws.columns.n: .* below zero"),
        ("lambda,N[7]\n1,2\n", None, "draws.through: is missing"),
        ("lambda,N[7]\n1,2\n", 2015, "draws.through: the draws have used the counts up to 2015"),
    ],
)
def test_a_bad_file_is_refused_by_its_place(tmp_path, text, through, words):
    (tmp_path / "draws.csv").write_text(text, encoding="utf-8")
    with pytest.raises(ahm.InputError, match=words):
        ahm.assess(with_draws(tmp_path / "draws.csv", through))


def test_the_draws_are_never_overwritten(tmp_path):
    plan = ahm.init(tmp_path, example="lynx").plan
    (tmp_path / "fit.csv").write_text("mean_growth\n1.2\n", encoding="utf-8")
    with open(plan, "a", encoding="utf-8") as file:
        file.write('\n[draws]\nfile = "fit.csv"\n')
    assert "is an input" in run("assess", plan, "--draws-out", tmp_path / "fit.csv").stderr
    assert (tmp_path / "fit.csv").read_text(encoding="utf-8") == "mean_growth\n1.2\n"


@pytest.mark.parametrize("case", ["draws-hidden-sheet", "draws-cmdstan-warmup", "draws-jags-coda"])
def test_a_file_gives_the_advice_of_a_plain_one_from_the_same_posterior(case):
    found, control = (ahm.recommend(FAULTS / case / name) for name in ("plan.toml", "control.toml"))
    assert found.regulation == control.regulation == "kill=30"
    # Each has 500 draws, with an sd of 5.
    assert found.estimate["N"]["mean"] == approx(control.estimate["N"]["mean"], abs=3 * 5 * np.sqrt(2 / 500))
    assert warned(found, "hidden sheet 'old fit'") == (case == "draws-hidden-sheet")


def test_a_lone_column_keeps_its_decimal_commas():
    case = FAULTS / "draws-one-column-decimal-comma"
    growth = pd.read_csv(case / "control.csv")["growth"]
    assert ahm.assess(case / "plan.toml").priors["growth"]["mean"] == approx(growth.mean(), abs=1e-4)


@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_a_lone_column_after_its_row_names(tmp_path, separator):
    DRAWS[["lambda"]].set_axis(DRAWS.index + 1).to_csv(tmp_path / "draws.txt", sep=separator, index_label=False)
    found = ahm.assess(with_draws(tmp_path / "draws.txt", 2009, {"drift": "lambda"}))
    assert found.priors["drift"]["mean"] == approx(DRAWS["lambda"].mean(), abs=0.01)


def test_a_table_in_long_form_is_refused_until_a_year_is_picked():
    long = pd.concat([NUMBERED.assign(t=t, N=DRAWS["N[7]"] + 5 * (t - 7)) for t in (6, 7)]).drop(columns="N[7]")
    plan = with_draws(long, columns={"drift": "lambda", "n": "N"})
    with pytest.raises(
        ahm.InputError, match=r'row 1002 is the same draw as row 2.*filter = { t = "7" } under \[draws]'
    ):
        ahm.assess(plan)
    assert ahm.assess(changed(plan, {"draws.filter": {"t": 7}})).parameters == ahm.assess(with_draws(DRAWS)).parameters
    assert warned(ahm.assess(changed(plan, {"draws.file": long.drop(columns=[".chain", ".draw"])})), "long form")


def test_a_coda_chain_that_is_cut_short_is_refused_and_its_index_is_never_overwritten(tmp_path):
    case = shutil.copytree(FAULTS / "draws-jags-coda", tmp_path / "case")
    assert "is an input" in run("assess", "plan.toml", "--csv", "CODAindex.txt", cwd=case).stderr
    lines = (case / "CODAchain1.txt").read_bytes().splitlines(keepends=True)
    (case / "CODAchain1.txt").write_bytes(b"".join(lines[:700]))
    assert "CODAchain1.txt: row 701: needs a new iteration and a value of N" in run("assess", case / "plan.toml").stderr


@pytest.mark.parametrize(("text", "row"), [("about 4\n4.1\n", 2), ("4.1\nNaN\n", 3), ("4.1\n-Inf\n", 3)])
def test_a_failed_draw_at_either_end_is_not_taken_for_a_note(tmp_path, text, row):
    (tmp_path / "draws.csv").write_text(f"lambda\n{text}", encoding="utf-8")
    with pytest.raises(ahm.InputError, match=f"row {row}, column 'lambda': .* is not a number"):
        ahm.assess(with_draws(tmp_path / "draws.csv", 2009, {"drift": "lambda"}))


def test_a_heading_that_differs_only_in_its_capitals_is_named():
    found = ahm.assess(with_draws(DRAWS.set_axis(["Drift", "n"], axis=1), columns={}))
    assert warned(found, 'say so with columns = { drift = "Drift" } under [draws]')


def test_draws_below_a_states_minimum_are_told_that_minimum():
    plan = ahm.load_plan(changed(with_draws(DRAWS), {"states.n.minimum": 210}))
    with pytest.raises(ahm.InputError, match="has draws below the state's minimum, 210"):
        draws.with_draws(plan)


@pytest.mark.parametrize(("column", "value"), [(".log_weight", -1.0), (".model", "base")])
def test_weights_or_models_that_only_some_chains_have_are_named(column, value):
    marked = DRAWS.assign(**{column: value})
    for other, is_warned in ((DRAWS, True), (marked, False)):
        plan, _ = draws.with_draws(ahm.load_plan(with_draws([marked, other])))
        assert warned(plan.origin, f"{column!r} is not used") == is_warned

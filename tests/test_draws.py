"""Draws from a user's own fit."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ahm
from tests.plans import run, warned
from tests.test_assessment import walk, walk_exactly

DRAWS = pd.DataFrame(np.random.default_rng(0).normal([4, 215], [1, 4], (1000, 2)).round(4), columns=["lambda", "N[7]"])
COLUMNS = {"drift": "lambda", "n": "N[7]"}
CMDSTAN = DRAWS.rename(columns={"N[7]": "N.7"}).assign(lp__=-1.0).to_csv(index=False).splitlines(keepends=True)
WRITERS = {
    "coda": DRAWS.set_axis(map(str, range(1, 1001))).to_csv(quoting=2),
    "write.table": DRAWS.to_csv(sep=" ", index_label=False),
    "write.csv2": DRAWS.to_csv(sep=";", decimal=","),
    "posterior": DRAWS.assign(**{".chain": 1, ".iteration": 1, ".draw": 1}).to_csv(index=False),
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
        ("lambda,N[7]\n1,2\n#REF!,3\n", 2006, "row 3, column 'lambda': '#REF!' is not a number"),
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

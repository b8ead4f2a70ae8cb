"""Results and calls as a Python user meets them."""

import ast
import dataclasses
import doctest
import html
import inspect
import pickle
import pydoc
import re
import textwrap
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import ahm
from ahm.inference import work
from ahm.optimize.problem import Problem
from ahm.reporting.figures.style import figure_bytes
from ahm.reporting.views import VIEWS
from ahm.support.results import Result
from tests.plans import CASES, ROOT, STARTER, counts, herd, run

CALLS = {name: getattr(ahm, name) for name in ahm.__all__ if not isinstance(getattr(ahm, name), type)}
CALLS |= {f"figures.{name}": getattr(ahm.figures, name) for name in ahm.figures.__all__}
CALLS |= {"Analysis": ahm.Analysis, "monitoring": ahm.Simulation.monitoring}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_documents_its_own_parameters_and_its_example_runs_and_shows_itself(name, tmp_path, monkeypatch):
    text = inspect.getdoc(CALLS[name])
    # The decorator fills in the shared entries, and would pass over one whose name is misspelt.
    written = ast.get_docstring(ast.parse(textwrap.dedent(inspect.getsource(CALLS[name]))).body[0])
    entries = re.findall(r"^(\w+)\n    \S", written, re.MULTILINE)
    assert set(entries) <= set(inspect.signature(CALLS[name]).parameters)
    monkeypatch.chdir(tmp_path)
    results = []
    if name in ahm.__all__ and name not in ("Analysis", "load_plan"):
        monkeypatch.setattr(
            ahm, name, lambda *given, **named: results.append(CALLS[name](*given, **named)) or results[0], raising=False
        )
    example = doctest.DocTestParser().get_doctest(text, {"ahm": ahm, "pd": pd}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
    for result in results:
        words = repr(result)
        assert not words.startswith(f"{type(result).__name__}(") and "DataFrame" not in words and "--" not in words
        assert words.split()[0] in html.unescape(result._repr_html_())
        assert len(result.plot().alt) > 20


def test_every_result_has_a_view():
    assert {
        name for name in ahm.__all__ if inspect.isclass(getattr(ahm, name)) and issubclass(getattr(ahm, name), Result)
    } == set(VIEWS)


def test_a_result_prints_what_the_terminal_does():
    done, words = run("recommend", STARTER), repr(ahm.recommend(STARTER))
    assert words.index("Recommended regulation for 2026") < 20
    letters = [sorted(re.findall(r"[\w.%]+", text)) for text in (words, done.stdout + done.stderr)]
    assert letters[0] == letters[1]


def test_users_text_stays_text_in_a_notebook():
    page = ahm.recommend(herd({"name": "<script>x</script>"}), state="n=50")._repr_html_()
    assert "<script>" not in page and "&lt;script&gt;" in page and "<table" in page


def test_help_is_readable():
    text = pydoc.plaintext.document(ahm.simulate)
    assert "strategies='passive'" in text and not re.search(r"0x|collections\.abc|typing\.", text)
    assert max(map(len, text.splitlines()[1:])) <= 100


def test_messages_name_keywords_in_python_and_flags_on_the_command_line():
    with pytest.raises(ahm.InputError, match=r"^weight_steps: .* add `active=True`"):
        ahm.policy(STARTER, weight_steps=3)
    assert (
        "Error: --weight-steps: only an active policy has a weight grid; add --active\n"
        in run("policy", STARTER, "--weight-steps", 3).stderr
    )
    library = [path for path in (ROOT / "ahm").rglob("*.py") if "cli" not in path.parts and path.name != "commands.py"]
    assert [path.name for path in library if re.search(r"[ \"(]--[a-z]", path.read_text(encoding="utf-8"))] == []


def test_numpy_and_pandas_values_stand_for_plain_ones():
    table = counts([50, 55, 52])
    plain = herd(
        {
            "monitoring": table,
            "objective.horizon": 5,
            "noise.e": {"discrete": {"values": [0, 1], "probabilities": [0.5, 0.5]}},
        }
    )
    fancy = herd(
        {
            "monitoring": table,
            "parameters": pd.Series({"r": 0.5, "capacity": 100, "goal": 50}),
            "objective.horizon": np.int64(5),
            "states.n.grid.to": np.int32(160),
            "noise.e": {"discrete": {"values": np.arange(2), "probabilities": (0.5, np.float32(0.5))}},
        }
    )
    row = pd.Series({"year": 2001, "n": 40.5})
    expected = ahm.simulate(plain, year=2001, state={"n": 40.5}, strategies=["fixed"], runs=3, years=2, seed=7)
    found = ahm.simulate(
        fancy,
        year=row["year"],
        state=row[["n"]],
        strategies=np.array(["fixed"]),
        runs=np.int64(3),
        years=2,
        seed=np.uint8(7),
    )
    assert found.to_dict() == expected.to_dict()
    assert ahm.load_plan(plain, parameters=pd.Series({"r": 1}), horizon=np.int64(3)).objective.horizon == 3


def test_drawing_and_solving_from_several_threads_leave_settings_alone():
    def work(size):
        return figure_bytes(ahm.recommend(herd(), state={"n": 40 + size % 2}).plot(), "svg")

    with matplotlib.rc_context({"font.size": 23}), threadpool_limits(2, "blas"):
        settings, threads = dict(matplotlib.rcParams), threadpool_info()
        with ThreadPoolExecutor(4) as pool:
            drawn = list(pool.map(work, range(8)))
        assert dict(matplotlib.rcParams) == settings and threadpool_info() == threads
    assert len(set(drawn)) == 2


@pytest.fixture
def work_done(monkeypatch):
    """The readings of a table, the runs through its years, and the problems built for one set of weights."""
    done = {"read_record": 0, "run_history": 0, "grids": []}

    def counting(name):
        original = getattr(work, name)
        monkeypatch.setattr(work, name, lambda *given: done.update({name: done[name] + 1}) or original(*given))

    def build(self, plan, weights, grid, posterior, **options):
        done["grids"] += [] if options.get("reweightable") else [grid.size]
        original(self, plan, weights, grid, posterior, **options)

    original = Problem.__init__
    monkeypatch.setattr(Problem, "__init__", build)
    counting("read_record"), counting("run_history")
    return done


def test_a_report_reads_updates_and_solves_once(work_done, undrawn):
    ahm.report(STARTER, runs=2, years=2)
    assert (work_done["read_record"], work_done["run_history"]) == (1, 1)
    assert work_done["grids"].count(100) == 1 and len(set(work_done["grids"])) == len(work_done["grids"])


def test_an_analysis_answers_many_questions_from_one_piece_of_work(work_done):
    held = ahm.Analysis(STARTER)
    answers = [ahm.recommend(held, state={"population": size}) for size in (30, 60, 90)]
    ahm.policy(held), ahm.weights(held), ahm.value_of_information(held), ahm.simulate(held, runs=2, years=2)
    assert (work_done["read_record"], work_done["run_history"], work_done["grids"].count(100)) == (1, 1, 1)
    assert answers[1].to_dict() == ahm.recommend(STARTER, state="population=60").to_dict()


def test_a_recommendation_reads_the_same_when_copied_or_pickled():
    advice = ahm.recommend(STARTER)
    before = str(advice), advice.to_dict()
    assert advice.alternatives.set_index("regulation")["value"].idxmax() == advice.regulation
    for each in (advice, dataclasses.replace(advice), pickle.loads(pickle.dumps(advice))):
        assert isinstance(each.scores, pd.DataFrame)
        assert (str(each), each.to_dict()) == before


def test_pandas_own_missing_values_may_be_listed_as_missing(tmp_path):
    table = CASES / "first-plan" / "slow-breeder" / "counts.csv"
    plan = ahm.init(tmp_path, data=table, reading={"missing": [np.nan, None, pd.NA, -99, 'a"\x1b\\']}).plan
    assert ahm.load_plan(plan).monitoring.missing[-2:] == ["-99", 'a"\x1b\\']


def test_the_running_season_may_be_given_as_a_recommendations_levels():
    plan = ahm.Analysis(ROOT / "policies" / "lynx.toml")
    for current in ({"quota": 33}, {"quota": 33.0}, 33):
        assert ahm.recommend(plan, year=2021, current=current).current_regulation == "quota=33"
    with pytest.raises(ahm.InputError, match=r"current: .* has no regulation 'tags=33'"):
        ahm.recommend(plan, year=2021, current={"tags": 33})


@pytest.mark.parametrize("name", ["plan", "year", "state", "weights", "runs", "truth", "strategies", "without"])
@pytest.mark.parametrize("value", [[np.nan], 7.5, {"quota": [400]}])
def test_an_argument_of_the_wrong_kind_is_refused_in_words(name, value):
    with pytest.raises(ahm.InputError):
        ahm.simulate(**{"plan": STARTER, "runs": 2, "years": 2} | {name: value})


def test_a_slip_in_the_users_own_function_is_not_blamed_on_an_argument():
    with pytest.raises(KeyError, match="elk"):
        ahm.simulate(STARTER, strategies={"mine": lambda counts, weights: counts["elk"]}, runs=2, years=2)

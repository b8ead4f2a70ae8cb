import numpy as np
import pytest
from pytest import approx

import ahm
from ahm.plan.expressions import compile_expression
from ahm.plan.weights import stated_weights
from tests.plans import GOOSE, MALLARD_2012, MODELS_2012, STARTER, counts, herd


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 ** 3 - -1 / 4", 8.25),
        ("1 < x <= 2 and not x == 3", 1),
        ("where(x > 5 or x < 0, 1, max(x, 0, 1.5))", 2),
        ("logistic(0) + sqrt(abs(-x * 2))\n + log(exp(1))", 3.5),
        ("partial(0.2, s0=0.6, b=0.5)", 0.54),
    ],
)
def test_expressions(text, value):
    assert compile_expression(text, "here")({"x": np.array([2.0])}) == approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "open('file')",
        "n.__class__",
        "[n for n in (1, 2)]",
        "(lambda: 1)()",
        "'a' * 9",
        "(x := 1)",
        "exp(n, n)",
        "9**9**9",
        "(" * 500 + "n" + ")" * 500,
        "-" * 5000 + "n",
        "1e999",
    ],
)
def test_a_plan_can_neither_run_code_nor_hang(text):
    with pytest.raises(ahm.InputError, match=r"equations\.harvest"):
        ahm.policy(herd({"equations.harvest": text}))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"autumn * survival"',
            '"autumn * survivl"',
            "states.population.next: unknown name 'survivl'; did you mean 'survival'",
        ),
        ('"autumn * harvest_rate"', '"2 * harvest"', "equations.harvest: a cycle of equations.*harvest -> harvest"),
        ('survival = "partial', 'other = 1 # "partial', "hypotheses.mortality.partial: 'survival' is defined by"),
        ('"autumn * harvest_rate"', '"log(population - 10)"', "equations.harvest: is NaN .* at population = 2.5"),
        ('description = "', "allowed = 'population > 5'\n#", "no regulation is allowed at population = 2.5"),
        ("step = 2.5", "step = 0", "states.population.grid.step: must be greater than 0"),
        (
            "goal = 90",
            "discount = 0.9\ngoal = 90",
            r"parameters.discount: has no effect here; move it under \[objective",
        ),
        ("format = 1", "format = 2", "format: this version of ahm reads format = 1"),
        ("maximize =", "maximise =", "objective.maximise: unknown key; did you mean 'maximize'"),
        ("goal = 90", "goal = 9,0", "is not valid TOML.*line 9.*decimal point"),
    ],
)
def test_a_wrong_plan_names_the_file_the_key_and_the_cause(tmp_path, old, new, message):
    text = STARTER.read_text(encoding="utf-8").replace('monitoring = "', '# "')
    start = text.index("[regulations.closed]") if "allowed" in new else 0
    (tmp_path / "plan.toml").write_text(text[:start] + text[start:].replace(old, new), encoding="utf-8")
    with pytest.raises(ahm.InputError, match=rf"plan\.toml: .*{message}"):
        ahm.policy(tmp_path / "plan.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_plans_saved_by_windows_editors(tmp_path, encoding):
    text = STARTER.read_text(encoding="utf-8").replace("My population", "Chevreuil de la forêt").replace("\n", "\r\n")
    (tmp_path / "plan.toml").write_bytes(text.encode(encoding))
    assert ahm.load_plan(tmp_path / "plan.toml").name == "Chevreuil de la forêt"


def test_next_mallards():
    plan = ahm.load_plan(MALLARD_2012)
    given = {"mallards": 8.0, "ponds": 4.0, "harvest_rate": 0.1169}
    found = [plan.equations(m, plan.regulations[3]).evaluate(("next_mallards",), given) for m in plan.models]
    assert plan.model_names == MODELS_2012
    assert [each["next_mallards"] for each in found] == approx([7.829545, 7.597067, 7.786228, 7.543081], abs=5e-7)


def test_the_goose_plan_follows_its_equations():
    plan = ahm.load_plan(GOOSE)
    assert plan.priors == approx([0.01178, 0.0239, 0, 0.30114, 0.40264, 0, 0.07444, 0.1861, 0])
    assert (len(plan.regulations), plan.regulation_names[10]) == (26, "quota=20")
    share = 1 / (1 + np.exp(1.6874 - 0.0482 * 8 + 0.0142 * 70))
    r, s = share / (1 - share), 1 / (1 + np.exp(-4.2934 - 0.0531 * 8 + 0.0437 * 80))
    young_shot = 2.2 * r * 20 / (1 + 2.2 * r)
    found = plan.equations(plan.models[2], plan.regulations[10]).evaluate(
        ("next_young", "next_adults"), {"young": 10.0, "adults": 70.0, "warm_days": 8.0}
    )
    assert (found["next_young"], found["next_adults"]) == approx(
        (1.1 * r * s * 80 - young_shot, s * 80 - 20 + young_shot)
    )


@pytest.mark.parametrize(
    ("distribution", "mean", "variance"),
    [
        ({"normal": {"mean": 2, "variance": 0.25}}, 2, 0.25),
        ({"lognormal": {"mean": 0, "sd": 0.3}}, np.exp(0.045), np.exp(0.09) * np.expm1(0.09)),
        ({"beta": {"a": 2, "b": 6}}, 0.25, 12 / 576),
        ({"gamma": {"shape": 4, "scale": 0.5}}, 2, 1),
        ({"uniform": {"low": 1, "high": 3}}, 2, 1 / 3),
        ({"discrete": {"values": [0, 10], "probabilities": [0.9, 0.1]}}, 1, 9),
    ],
)
def test_distributions_have_their_moments(distribution, mean, variance):
    for objective, value in (("expected(x)", mean), ("expected((x - expected(x)) ** 2)", variance)):
        plan = herd({"noise.x": distribution, "objective.maximize": objective})
        assert ahm.policy(plan).average_reward == approx(value, rel=1e-3)


def test_what_lies_outside_expected_is_averaged_last():
    def reward(objective):
        changes = {"hypotheses.size": {"low": {"x": 1}, "high": {"x": 3}}, "objective.maximize": objective}
        return ahm.policy(herd(changes)).average_reward

    assert (reward("expected(x) ** 2"), reward("x ** 2")) == approx((4, 5))


def test_stated_weights():
    plan = ahm.load_plan(MALLARD_2012)
    assert stated_weights(plan, "additive=0.66,weak=0.94") == approx(np.kron([0.66, 0.34], [0.94, 0.06]))
    assert stated_weights(plan, {"additive/weak": 0.7}) == approx([0.7, 0.1, 0.1, 0.1])
    for wrong, message in (("aditive=1", "did you mean 'additive'"), ("weak=0.7,strong=0.7", "sum to 1.4")):
        with pytest.raises(ahm.InputError, match=message):
            stated_weights(plan, wrong)


def test_functions_and_a_pandas_table_stand_in_for_files():
    table = counts([60, 55, 58, 50])
    functions = {
        "states.n.next": lambda n, r, capacity, survival: (n + r * n * (1 - n / capacity)) * survival,
        "regulations.closed.allowed": lambda n: n >= 0,
        "objective.maximize": lambda harvest: harvest,
    }
    written, called = (ahm.recommend(herd({"monitoring": table, **changes})) for changes in ({}, functions))
    assert called.alternatives["value"].to_numpy() == approx(written.alternatives["value"].to_numpy())
    assert called.weights == approx(written.weights)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"states.n.grid.step": 1e-9}, "larger `step`"),
        ({f"hypotheses.g{n}": {"a": {}, "b": {}} for n in range(20)}, "models are more than the limit"),
        ({"regulations": {"rate": {"levels": {"from": 0, "to": 1, "step": 1e-5}}}}, "regulations are more than"),
        (
            {
                "states.n.grid.step": 1e-4,
                "states.n.error": None,
                "regulations": {"rate": {"levels": {"from": 0, "to": 0.9, "step": 0.001}}},
            },
            "outcomes",
        ),
        (
            {"equations.harvest": "+".join(f"x{n}" for n in range(15))}
            | {f"noise.x{n}": {"uniform": {"low": 0, "high": 1}} for n in range(15)},
            "noise nodes",
        ),
    ],
)
def test_limits_refuse_and_name_what_to_shrink(changes, message):
    with pytest.raises(ahm.InputError, match=message):
        ahm.policy(herd(changes))


def test_memory_is_estimated_before_it_is_taken(monkeypatch):
    monkeypatch.setenv("AHM_MEMORY_GB", "0.001")
    with pytest.raises(ahm.InputError, match=r"would need about .* GB.*larger `step`"):
        ahm.policy(GOOSE)


def test_a_plan_too_large_to_be_one(tmp_path):
    (tmp_path / "plan.toml").write_text("#" * 2_000_000, encoding="utf-8")
    with pytest.raises(ahm.InputError, match="larger than the limit of 1 MB"):
        ahm.load_plan(tmp_path / "plan.toml")

import ahm
from ahm.reporting.text.movement import main_figures
from tests.plans import herd


def test_hypotheses_of_one_name_in_two_groups_each_keep_their_weight():
    breeding = {"full": {"births": "1"}, "low": {"births": "0.9"}}
    plan = herd(
        {"hypotheses.breeding": breeding, "states.n.next": "(n + births * logistic_growth(n, r, capacity)) * survival"}
    )
    figures = main_figures(ahm.recommend(plan, state="n=60", weights="effect.full=0.8,breeding.full=0.3"))
    assert {name: text for name, text in figures.items() if "Weight" in name} == {
        "Weight of full (effect)": "80%",
        "Weight of half": "20%",
        "Weight of full (breeding)": "30%",
        "Weight of low": "70%",
    }

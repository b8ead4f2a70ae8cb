"""The table of advice by count, beside the advice itself."""

import pytest

import ahm
from ahm.api.analysis import work_of
from ahm.decide.by_count import choice_by_count
from ahm.decide.situation import situate
from ahm.decide.solved import decide
from tests.browsing import LYNX_TABLE


@pytest.mark.slow
def test_the_real_count_gives_the_advice_even_in_a_near_tie(tmp_path):
    table = tmp_path / "lynx.csv"
    table.write_text(LYNX_TABLE, encoding="utf-8")
    plan = ahm.init(tmp_path, data=table, species="lynx", goal=65, counted=0.44, hunt="before-breeding").plan
    situation = situate(work_of(plan))
    decision = decide(situation)
    found = choice_by_count(decision, situation)
    assert found.choices[found.counts["count"] == 67].tolist() == [decision.choice]

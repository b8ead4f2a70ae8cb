"""The simulated manager who values only a few levels."""

import numpy as np

import ahm
from ahm.api.analysis import work_of
from ahm.decide.rules.few_levels import FewLevels, can_value_few_levels
from ahm.decide.situation import situate
from ahm.decide.solved import decide
from tests.browsing import LYNX_TABLE
from tests.plans import THRESHOLD


def test_a_first_plans_manager_loses_next_to_nothing_at_any_count(tmp_path):
    (tmp_path / "lynx.csv").write_text(LYNX_TABLE, encoding="utf-8")
    made = ahm.init(tmp_path, data=tmp_path / "lynx.csv", species="lynx", goal=65, counted=0.44, hunt="before-breeding")
    situation = situate(work_of(made.plan))
    solved = decide(situation)
    assert can_value_few_levels(situation.plan)
    chosen = set()
    for count in (30, 50, 67, 90, 140):
        belief = situation.belief_at({"count": count})
        exact = solved.rule.action_values(belief, None)[:, 0]
        choice = FewLevels(solved.rule).action_values(belief, None).argmax()
        assert exact.max() - exact[choice] < 0.005 * solved.average_reward
        chosen.add(choice)
    assert np.ptp(list(chosen)) > 10


def test_a_plan_with_known_parameters_values_every_level():
    assert not can_value_few_levels(ahm.load_plan(THRESHOLD))

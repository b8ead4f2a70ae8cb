import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from quantecon.markov import DiscreteDP, backward_induction
from scipy import sparse

import ahm
from ahm.optimize.problem import Problem
from ahm.optimize.process import Process
from ahm.optimize.simplex import Simplex
from ahm.optimize.solver import action_values, solve
from ahm.optimize.toolbox import explicit_matrices, solve_with_toolbox
from ahm.plan.grid import Grid
from ahm.plan.weights import stated_weights
from tests.plans import MALLARD_2012, WEIGHTS_2012, from_file, herd, warned

PESTS = (
    [
        [[0.65, 0.25, 0.1], [0.15, 0.4, 0.45], [0.05, 0.2, 0.75]],
        [[0.85, 0.15, 0], [0.45, 0.5, 0.05], [0.35, 0.5, 0.15]],
    ],
    [[0, -10], [-5, -15], [-20, -30]],
)
SLOW = ([[[0.5, 0.5], [0.8, 0.2]], [[0, 1], [0.1, 0.9]]], [[5, 10], [-1, 2]])
both_solvers = pytest.mark.parametrize("solver", ["native", "mdptoolbox"])


def as_process(transitions, rewards):
    return Process(np.array(rewards, float).T, sparse.csr_array(np.vstack(transitions).astype(float)))


def solved(solver, transitions, rewards, discount=1.0, horizon=None):
    process = as_process(transitions, rewards)
    if solver == "native":
        return solve(process, discount, horizon)
    return solve_with_toolbox(process, [sparse.csr_array(np.array(m, float)) for m in transitions], discount, horizon)


@both_solvers
def test_pests(solver):
    discounted, average = solved(solver, *PESTS, 0.95), solved(solver, *PESTS)
    assert list(discounted.policy) == list(average.policy) == [0, 1, 1]
    assert discounted.values == approx([-150.94, -168.38, -186.79], abs=0.005)
    assert average.average_reward == approx(-8.0172, abs=5e-5)


@both_solvers
@pytest.mark.parametrize("period", [2, 7])
def test_a_periodic_chain(solver, period):
    solution = solved(solver, [np.roll(np.eye(period), 1, axis=1)], np.eye(period)[:, :1])
    assert solution.converged
    assert solution.average_reward == approx(1 / period)


@both_solvers
def test_slow_convergence(solver):
    assert solved(solver, *SLOW, 0.99).values == approx([392.2991, 386.1607], abs=5e-5)


def test_an_unconverged_answer_says_so_and_its_bound_holds():
    early = solve(as_process(*SLOW), 0.99, max_iterations=1)
    assert not early.converged
    assert 1 < np.abs(early.values - [392.2991, 386.1607]).max() <= early.error_bound


@pytest.mark.filterwarnings("ignore:infinite horizon")
@given(
    st.integers(0, 10**6),
    st.integers(2, 8),
    st.integers(1, 4),
    st.sampled_from([0.5, 0.95, 1.0]),
    st.sampled_from([None, 1, 4]),
)
def test_solvers_agree_on_random_problems(seed, states, actions, discount, horizon):
    generator = np.random.default_rng(seed)
    transitions = generator.dirichlet(np.full(states, 0.5), (actions, states))
    rewards = generator.normal(size=(states, actions))
    ours, toolbox = (solved(solver, transitions, rewards, discount, horizon) for solver in ("native", "mdptoolbox"))
    assert ours.converged and toolbox.converged
    assert list(ours.policy) == list(toolbox.policy)
    assert ours.values == approx(toolbox.values, abs=1e-6)
    peer = DiscreteDP(rewards, transitions.swapaxes(0, 1), discount)
    if horizon:
        assert ours.values == approx(backward_induction(peer, horizon)[0][0])
    elif discount < 1:
        assert ours.values == approx(peer.solve("pi").v, abs=1e-9 + ours.error_bound)
    else:
        occupancy = peer.controlled_mc(ours.policy).stationary_distributions[0]
        assert ours.average_reward == approx(occupancy @ rewards[np.arange(states), ours.policy], abs=1e-8)


@pytest.mark.parametrize("criterion", [{}, {"discount": 0.95}, {"horizon": 5}])
def test_both_solvers_give_the_2012_policy(criterion):
    plan = ahm.load_plan(MALLARD_2012, **criterion)
    ours, theirs = (ahm.policy(plan, weights=WEIGHTS_2012, solver=solver) for solver in ("native", "mdptoolbox"))
    assert theirs.converged
    assert list(ours.table["regulation"]) == list(theirs.table["regulation"])
    assert ours.table["value"].to_numpy() == approx(theirs.table["value"].to_numpy(), abs=1e-6)


def test_factored_transitions_equal_the_full_matrix_in_under_a_twelfth_of_the_entries():
    plan = ahm.load_plan(MALLARD_2012)
    problem = Problem(plan, stated_weights(plan, WEIGHTS_2012))
    process, space = problem.process(), problem.space
    full = sparse.vstack(explicit_matrices(space, process), format="csr")[np.isfinite(process.rewards).ravel()]
    values = np.random.default_rng(0).normal(size=space.size)
    assert full @ values == approx(process.expect(values)[np.isfinite(process.rewards)])
    factors = [*space.error_operators[0], *space.free_operators]
    assert process.moves.nnz + sum(factor.matrix.nnz for factor in factors) < full.nnz / 12


@given(
    st.floats(0, 1), st.floats(0, 0.8), st.sampled_from(["normal", "lognormal"]), st.floats(1, 30), st.integers(0, 1)
)
def test_probabilities_sum_to_one(weight, sd, kind, step, lag):
    plan = ahm.load_plan(herd({"states.n.error": {kind: {"sd": sd}}, "states.n.grid.step": step, "decision_lag": lag}))
    problem = Problem(plan, plan.priors, reweightable=True)
    for matrix in explicit_matrices(problem.space, problem.process(np.array([weight, 1 - weight]))):
        assert matrix.sum(axis=1) == approx(1)
        assert matrix.min() >= -1e-12


def test_reweighting_equals_building_anew():
    plan, weights = ahm.load_plan(MALLARD_2012), np.array([0.1, 0.2, 0.3, 0.4])
    processes = Problem(plan, plan.priors, reweightable=True).process(weights), Problem(plan, weights).process()
    values = np.random.default_rng(0).normal(size=Grid.first(plan).size)
    assert action_values(processes[0], values, 1) == approx(action_values(processes[1], values, 1))


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 8))
def test_weight_interpolation_is_exact_for_linear_functions(seed, models, steps):
    simplex, weights = (
        Simplex(models, np.arange(models), steps),
        np.random.default_rng(seed).dirichlet([0.3] * models, 5),
    )
    corners, shares = simplex.surround(weights)
    assert shares.min() >= 0
    assert np.sum(simplex.points[corners] * shares[..., None], axis=1) == approx(weights, abs=1e-9)


@both_solvers
def test_extinction_makes_the_average_meaningless(solver):
    plan = herd({"states.n.grid.from": 0})
    with pytest.raises(ahm.InputError, match=r"closed set .* n = 0.*discount"):
        ahm.policy(plan, solver=solver)
    assert ahm.policy(ahm.load_plan(plan, discount=0.95), solver=solver).converged


@both_solvers
def test_a_closed_set_inside_the_grid_is_found(solver):
    plan = herd({"states.n": {"grid": {"from": 1, "to": 4, "step": 1}, "next": "where(n > 2, 4, 2)"}})
    with pytest.raises(ahm.InputError, match="closed set"):
        ahm.policy(plan, solver=solver)


def test_probability_held_at_the_edges():
    weather = {"grid": {"from": 1, "to": 5, "step": 1}, "next": "4", "error": {"normal": {"sd": 1}}}
    result = ahm.policy(herd({"states.rain": weather}))
    assert result.edge_probability["rain"] == approx({"lower": 0.00135, "upper": 0.15866}, abs=1e-5)
    assert warned(result, "grid of rain is too narrow")


def test_models_may_differ_in_their_error():
    changes = {"states.n.error.lognormal.sd": "sd", "hypotheses.effect.full.sd": 0.05, "hypotheses.effect.half.sd": 0.3}
    plan = ahm.load_plan(herd(changes))
    both = Problem(plan, plan.priors, reweightable=True)
    alone = ahm.policy(herd({"states.n.error.lognormal.sd": 0.3}), weights="half=1")
    assert both.solve(both.process(np.array([0.0, 1.0]))).average_reward == approx(alone.average_reward, rel=1e-3)


def test_a_fine_grid_keeps_its_accuracy_with_fewer_landing_points():
    fine = {"states.mallards.grid.step": 0.02, "states.ponds.grid.step": 1.5}
    thinned, whole = (
        ahm.policy(from_file(MALLARD_2012, fine | more)).average_reward
        for more in ({}, {"states.mallards.error.lognormal.nodes": 101})
    )
    assert thinned == approx(whole, abs=2e-4)

"""The correctness benchmark notices each kind of false claim, and its disguises change no model."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from benchmarks.correctness import cases
from benchmarks.correctness.__main__ import main
from benchmarks.correctness.cases import Case, Options, run
from benchmarks.correctness.families import GROUPS, problem_of
from benchmarks.correctness.judging import brute_force, judge
from benchmarks.correctness.plan_judging import judge_plan, rival_score
from benchmarks.correctness.verdict import Verdict


def slack(row):
    return pyo.value(row.expr.args[1] - row.expr.args[0])


@pytest.mark.filterwarnings("ignore:invalid value")  # Pyomo also evaluates a branch that is not taken
@pytest.mark.parametrize("family", GROUPS["all"])
@pytest.mark.parametrize("seed", range(4))
def test_a_disguise_maps_back_to_the_plain_model_at_any_point(family, seed):
    (problem, worn), random = Case(family, seed, 1).stated(), np.random.default_rng(seed)
    plain = problem.model()

    def pairs(kind):
        return [(old, worn.model.component(worn.name(old.name))) for old in plain.component_data_objects(kind)]

    assert len(worn.tricks) >= 3
    for old, new in pairs(pyo.Param):
        old.set_value(old.value * random.uniform(0.9, 1.1))
        new.set_value(old.value * worn.unit(old.name))
    for old, new in pairs(pyo.Var):
        old.set_value(random.uniform(0.5, 9), skip_validation=True)
        new.set_value(old.value * worn.unit(old.name), skip_validation=True)
        assert new.domain is old.domain
        assert [bound and worn.back(old.name, bound) for bound in new.bounds] == approx(list(old.bounds))
    for old, new in pairs(pyo.Constraint):
        assert (worn.back(old.name, slack(new)), new.equality) == (approx(slack(old)), old.equality)
    for old, new in pairs((pyo.Objective, pyo.Expression)):
        assert worn.back(old.name, pyo.value(new)) == approx(pyo.value(old))
    for old, new in pairs(pyo.Objective):
        assert new.sense * np.sign(worn.unit(old.name)) == old.sense


def judged_against(problem, **changes):
    """The counts for a sweep, where brute force is told of other candidates than the model has."""

    def candidates(p):
        found = problem.candidates(p)
        return replace(found, **{name: change(getattr(found, name)) for name, change in changes.items()})

    other = replace(problem, candidates=candidates)
    return judge(other, brute_force(other)).counts


def test_false_claims_of_no_solution_are_counted():
    counts = judged_against(problem_of("limits", 0), breach=np.zeros_like)
    assert counts["false empty"] == counts["false infeasible"] == 2


def test_a_false_claim_of_no_limit_is_counted():
    counts = judged_against(problem_of("limits", 1), outputs=lambda values: np.minimum(values, 1e3))
    assert counts["false unbounded"] > 0


def test_an_end_beyond_the_truth_is_too_wide():
    assert judged_against(problem_of("limits", 4), outputs=lambda values: 0.99 * values)["too wide"] == 2


def test_a_better_rival_makes_optimal_false():
    problem = problem_of("decide", 0)
    rival = rival_score(problem)
    assert not judge_plan(problem, rival).faults
    assert judge_plan(problem, rival - 1e-3 * abs(rival)).counts["false optimal"] == 1


@pytest.mark.parametrize("family", ["decide", "evaluate"])
def test_a_row_that_breaks_unannounced_is_an_unsafe_plan(family):
    problem = problem_of(family, 0)
    tighter = replace(problem, excess=lambda x, p: {row: by + 1 for row, by in problem.excess(x, p).items()})
    assert judge_plan(tighter, np.inf).counts["unsafe plans"] > 0


def test_another_cost_makes_the_score_and_the_cuts_wrong():
    problem = problem_of("decide", 0)
    counts = judge_plan(replace(problem, cost=lambda x, p: problem.cost(x, p) + 0.1), np.inf).counts
    assert (counts["wrong scores"], counts["missed"], counts["too wide"]) == (1, 6, 3)


def test_any_other_error_is_a_crash():
    verdict = Verdict()
    assert verdict.call(lambda: 1 / 0, feasible=False) is None
    assert verdict.faults == ["crashes: ZeroDivisionError: division by zero"]


def test_a_stage_is_left_out_for_the_case_alone(monkeypatch):
    stages = [min, max]
    monkeypatch.setattr(cases, "STAGES", stages)
    monkeypatch.setattr(cases, "judge", lambda *_: list(cases.STAGES))
    assert run(Case("limits", 4), Options(without=("min",))) == [max]
    assert stages == [min, max]
    with pytest.raises(SystemExit):
        main(["--without", "sum"])


def test_a_fault_comes_with_the_command_that_repeats_it(monkeypatch, capsys):
    monkeypatch.setattr(cases, "_truth", lambda *_: -1e3)
    assert main(["--family", "decide", "--models", "1", "--first-seed", "0"]) == 1
    line = capsys.readouterr().out.splitlines()[0]
    assert main(line.removesuffix("]").partition("benchmarks.correctness ")[2].split()) == 1
    printed = capsys.readouterr().out
    assert line in printed and "Constraint Declarations" in printed

"""One model in one disguise, and how many such cases are run."""

import functools
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.correctness.disguises import Disguise, disguise_of
from benchmarks.correctness.families import FAMILIES, problem_of
from benchmarks.correctness.judging import brute_force, judge
from benchmarks.correctness.plan_judging import judge_plan, rival_score
from benchmarks.correctness.plan_problem import PlanProblem
from benchmarks.correctness.problem import Problem
from benchmarks.correctness.tree_judging import judge_tree
from benchmarks.correctness.tree_models import TreeProblem
from benchmarks.correctness.verdict import Verdict
from fuzzyopt.cuts.search.stages import STAGES
from fuzzyopt.processes import local_pool


@dataclass(frozen=True)
class Case:
    family: str
    seed: int
    disguise: int = 0  # 0 is the plain model

    def __str__(self) -> str:
        return f"{self.family}:{self.seed}:{self.disguise}"

    def stated(self) -> tuple[Problem | PlanProblem | TreeProblem, Disguise]:
        problem = problem_of(self.family, self.seed)
        if not self.disguise or isinstance(problem, TreeProblem):  # a tree comes in units of its own
            return problem, Disguise(problem.model())
        random = np.random.default_rng([list(FAMILIES).index(self.family), self.seed, self.disguise])
        return problem, disguise_of(problem, random)


@dataclass(frozen=True)
class Options:
    certify: float | None = None  # seconds for each sweep
    without: tuple[str, ...] = ()  # stages of the search
    patience: float | None = None  # seconds, after which a worker is taken to hang


def stages() -> list[Any]:
    """The list that the search itself reads."""
    return STAGES


@contextmanager
def _without(names: tuple[str, ...]) -> Iterator[None]:
    listed = stages()
    every = list(listed)
    listed[:] = [stage for stage in every if stage.__name__ not in names]
    try:
        yield
    finally:
        listed[:] = every


@functools.lru_cache(maxsize=1)
def _truth(family: str, seed: int) -> Any:
    problem = problem_of(family, seed)
    if isinstance(problem, TreeProblem):
        return None
    return brute_force(problem) if isinstance(problem, Problem) else rival_score(problem)


def run(case: Case, options: Options | None = None) -> Verdict:
    """A model's cases share its truth if they are run one after another."""
    options, (problem, worn), truth = options or Options(), case.stated(), _truth(case.family, case.seed)
    with _without(options.without):
        if isinstance(problem, TreeProblem):
            return judge_tree(problem)
        if isinstance(problem, PlanProblem):
            return judge_plan(problem, truth, worn)
        certifying = {"certify": True, "time_limit": options.certify} if options.certify else {}
        return judge(problem, truth, worn, **certifying)


def _run_remotely(case: Case, options: Options) -> Verdict:
    return replace(run(case, options), result=None)


def run_models(models: Iterable[list[Case]], options: Options, workers: int) -> Iterator[list[Verdict]]:
    """The verdicts on each model's cases, in order. A worker that dies or hangs counts as a crash, and is replaced."""
    if not workers:
        yield from ([run(case, options) for case in cases] for cases in models)
        return
    processes: dict[int, tuple[ExitStack, Executor]] = {}
    starting = threading.Lock()

    def guarded(case: Case) -> Verdict:
        own = threading.get_ident()
        with starting:
            if own not in processes:
                processes[own] = (stack := ExitStack()), stack.enter_context(local_pool(1))
            future = processes[own][1].submit(_run_remotely, case, options)
        try:
            return future.result(options.patience)
        except (BrokenExecutor, TimeoutError) as error:
            processes.pop(own)[0].close()
            verdict = Verdict()
            verdict.fault(
                "crashes", "no answer came in time" if isinstance(error, TimeoutError) else "the process died"
            )
            return verdict

    try:
        with ThreadPoolExecutor(workers) as threads:
            yield from threads.map(lambda cases: [guarded(case) for case in cases], models)
    finally:
        for stack, _ in processes.values():
            stack.close()

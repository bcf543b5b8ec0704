"""One command on one instance: its time limit, its progress, and the handing over of whatever its steps find."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

from fuzzyopt.catalogue import solving
from fuzzyopt.catalogue.options import SolveOptions
from fuzzyopt.commands import backstop, guard
from fuzzyopt.errors import FuzzyOptError, InfeasibleError, SolverError
from fuzzyopt.report import terminal
from fuzzyopt.report.csv_out import csv_bytes
from fuzzyopt.report.findings import Findings
from fuzzyopt.report.progress import Progress
from fuzzyopt.results import documents
from fuzzyopt.results.atomic import write_atomically
from fuzzyopt.solvers import watchdog
from fuzzyopt.studies.budget import Budget

T = TypeVar("T")

_WRITING_SECONDS = 3.0  # about what a report takes; held back from the time limit, up to half of it
_STEPS_GRACE, _REPORT_GRACE = 0.7, 0.85  # how far each may go into the watchdog's grace; the rest is for the output
_PLAN_FILE = "unfinished_plan.csv"
_PLAN_ROWS = 40  # of an unfinished plan, in the terminal


class Job:
    """A context in which steps add to the findings. However it ends, even by Ctrl-C, they are written and shown."""

    def __init__(self, options: SolveOptions, out: str | None, as_json: bool) -> None:
        self.options, self.out, self._as_json = options, out, as_json
        limit = options.time_limit
        self.budget = Budget(limit if limit is None or out is None else max(limit - _WRITING_SECONDS, limit / 2))
        self._steps_end, self._report_end = (watchdog.allowance(limit, part) for part in (_STEPS_GRACE, _REPORT_GRACE))
        self._later_steps_end = watchdog.allowance(self.budget.share(), _STEPS_GRACE)
        self.findings = Findings()
        self.unfinished_plan: Mapping[str, float] | None = None
        """The best plan of a search that was stopped before it had a result."""
        self.blanks: dict[str, Any] = {}
        """For JSON, the keys that stay even if their steps find nothing."""
        self.remarks: list[str] = []
        """Sentences for the end of the output. In JSON and in a report they are warnings."""
        self._progress = Progress()
        self._warnings: list[str] = []
        self._errors: dict[str, FuzzyOptError] = {}
        self._plans_shown, self._explained, self._briefed = False, True, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, KeyboardInterrupt) or guard.interrupted():
            self.remarks.append("The command was interrupted, so this is only what it had found by then.")
        if self.findings.results or self.unfinished_plan:
            self._hand_over(failing=error is not None)
        # A model that has no solution stops one step after another, and the first has told why.
        told = [earlier for earlier in self._errors.values() if isinstance(earlier, InfeasibleError)]
        if told and isinstance(error, InfeasibleError):
            raise told[0] from None
        if error is None and self._errors:
            raise next(iter(self._errors.values()))

    @property
    def model(self) -> Any:
        return self.findings.model

    def add(self, **parts: Any) -> None:
        self.findings = dataclasses.replace(self.findings, **parts)

    @contextlib.contextmanager
    def phase(self, name: str) -> Iterator[Callable[[int, int], None]]:
        """A stretch of work under a name, with stdout kept clear. Gives a callback `progress(done, total)`."""
        backstop.enter(name)
        with self._progress.phase(name) as progress, guard.stdout_set_aside(), solving.gathered_warnings() as noted:
            try:
                yield progress
            finally:
                self._warnings += noted

    def run(self, name: str, work: Callable[[Callable[[int, int], None]], T]) -> T:
        """A phase that the time limit ends, whatever it is doing. `work` takes the callback `progress`."""
        # Once there is a decision, no step may take the time that is held back for its report.
        return self._run_until(self._steps_end if self.findings.decision is None else self._later_steps_end, name, work)

    def _run_until(self, end: float, name: str, work: Callable[[Callable[[int, int], None]], T]) -> T:
        with self.phase(name) as progress:
            backstop.allow(self._report_end - watchdog.now())
            try:
                return watchdog.run_until(end, lambda: work(progress))
            finally:
                backstop.allow(math.inf)

    @contextlib.contextmanager
    def seeking_a_plan(self) -> Iterator[None]:
        """Keep the best plan so far of a verb that is stopped."""
        try:
            yield
        except (watchdog.Overrun, KeyboardInterrupt) as stop:
            self.unfinished_plan = getattr(stop, "plan", None)
            raise

    @contextlib.contextmanager
    def if_time_allows(self, what: str) -> Iterator[None]:
        """A step whose lack of time is no failure, once there is a result."""
        try:
            yield
        except SolverError as error:
            if not (self.findings.results and (self.budget.spent or isinstance(error, watchdog.Overrun))):
                raise
            self.remarks.append(f"The time limit left no room for {what}. Raise --time-limit.")

    @contextlib.contextmanager
    def attempt(self, lead: str = "") -> Iterator[None]:
        """A step that the others can do without. Its error is told at once, and sets the exit code at the end."""
        try:
            yield
        except FuzzyOptError as error:
            if guard.interrupted():
                raise
            self._errors[f"{lead}{error}"] = error
            guard.tell_error(error, lead)
        if guard.interrupted():  # a library swallowed it
            raise KeyboardInterrupt

    def show_plans(self) -> None:
        """Print the decision now, ahead of slower steps."""
        self.findings = solving.with_warnings(self.findings, self._warnings)
        if self._as_json or self._plans_shown:
            return
        self._plans_shown = True
        self._explain_plans()
        # A reader that has seen enough, such as `head`, must not cost the report. Rich exits on a closed pipe.
        with contextlib.suppress(*([] if self.out is None else [BrokenPipeError, SystemExit])):
            terminal.show_decision(self._shown)

    def _explain_plans(self) -> None:
        """Work out the first screen, which takes solves and the model's own code, or else settle for the bare plan."""
        if self._briefed or not self.findings.plans:
            return
        self._briefed = True

        def work_out(_: object) -> None:
            from fuzzyopt.report.plan.briefing import brief

            brief(self.findings)

        try:
            self._run_until(self._report_end, "Explaining", work_out)
        except watchdog.Overrun:
            self._explained = False
            self.remarks.append("The time limit left no room to explain the plan. Raise --time-limit.")

    @property
    def _shown(self) -> Findings:
        return self.findings if self._explained else dataclasses.replace(self.findings, model=None)

    def _write(self, findings: Findings, out: str) -> list[Path]:
        from fuzzyopt.report import folder

        paths: list[Path] = []
        try:
            with self.phase("Writing"):
                if findings.results:
                    paths += folder.write_findings(findings, out, self._report_end)
                    if paths[0].name != folder.PAGE:
                        lacking = folder.PAGE + f" and {folder.WORKBOOK}" * (paths[0].name != folder.WORKBOOK)
                        guard.tell(f"Warning: The time limit left no room for {lacking}. Raise --time-limit.")
                if self.unfinished_plan:
                    inputs = findings.instance.files if findings.instance else ()
                    paths += [write_atomically(Path(out, _PLAN_FILE), csv_bytes(self._plan_table()), inputs)]
        except FuzzyOptError as error:
            self._errors[str(error)] = error
            guard.tell_error(error)
        return paths

    def _plan_table(self) -> Any:
        import pandas as pd

        return pd.DataFrame(list((self.unfinished_plan or {}).items()), columns=["variable", "value"])

    def _show_unfinished_plan(self) -> None:
        table = self._plan_table()
        shown = table if len(table) <= _PLAN_ROWS else table[table["value"] != 0].head(_PLAN_ROWS)
        terminal.show_table(shown, "The best plan so far. Its cost was not worked out, and a better one may exist.")
        if len(shown) < len(table):
            terminal.say(f"… and {len(table) - len(shown):,} more, which --out and --json give.")

    def _hand_over(self, failing: bool) -> None:
        self.findings = solving.with_warnings(self.findings, self._warnings)
        if not self._as_json:
            self._explain_plans()
        explained = solving.with_warnings(self._shown, [*self._errors, *self.remarks])
        paths = [] if self.out is None else self._write(explained, self.out)
        with contextlib.suppress(*([BrokenPipeError] if failing or self._errors else [])):
            if self._as_json:
                body = explained.document()
                body |= {key: body.get(key, blank) for key, blank in self.blanks.items()}
                body |= {"unfinished_plan": dict(self.unfinished_plan)} if self.unfinished_plan else {}
                print(documents.dumps(body), end="")
            else:
                if self.unfinished_plan:
                    self._show_unfinished_plan()
                if self.findings.results:
                    self.show_plans()
                    terminal.show_rest(self._shown)
                for sentence in self.remarks:
                    terminal.say(f"\n{sentence}")
            if paths:
                more = f" and {len(paths) - 1} more files beside it" * (len(paths) > 1)
                terminal.say(f"\nWrote {paths[0]}{more}.", error=self._as_json)

"""One command on one instance: its time limit, its progress, and the handing over of whatever its steps find."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self

from fuzzyopt.catalogue import solving
from fuzzyopt.catalogue.options import SolveOptions
from fuzzyopt.commands import guard
from fuzzyopt.errors import FuzzyOptError, InfeasibleError
from fuzzyopt.report import terminal
from fuzzyopt.report.findings import Findings
from fuzzyopt.report.progress import Progress
from fuzzyopt.results import documents
from fuzzyopt.studies.budget import Budget

_WRITING_SECONDS = 3.0  # about what a report takes; held back from the time limit, up to half of it


class Job:
    """A context in which steps add to the findings. However it ends, even by Ctrl-C, they are written and shown."""

    def __init__(self, options: SolveOptions, out: str | None, as_json: bool) -> None:
        self.options, self.out, self._as_json = options, out, as_json
        limit = options.time_limit
        self.budget = Budget(limit if limit is None or out is None else max(limit - _WRITING_SECONDS, limit / 2))
        self.findings = Findings()
        self.blanks: dict[str, Any] = {}
        """For JSON, the keys that stay even if their steps find nothing."""
        self.remarks: list[str] = []
        """Sentences for the end of the output. In JSON and in a report they are warnings."""
        self._progress = Progress()
        self._warnings: list[str] = []
        self._errors: dict[str, FuzzyOptError] = {}
        self._plans_shown = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self.findings.results:
            if isinstance(error, KeyboardInterrupt) or guard.interrupted():
                self.remarks.append("The command was interrupted, so this is only what it had found by then.")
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
        with self._progress.phase(name) as progress, guard.stdout_set_aside(), solving.gathered_warnings() as noted:
            try:
                yield progress
            finally:
                self._warnings += noted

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
        if self._as_json or self._plans_shown:
            return
        self.findings, self._plans_shown = solving.with_warnings(self.findings, self._warnings), True
        # A reader that has seen enough, such as `head`, must not cost the report. Rich exits on a closed pipe.
        with contextlib.suppress(*([] if self.out is None else [BrokenPipeError, SystemExit])):
            terminal.show_decision(self.findings)

    def _write(self, findings: Findings, out: str) -> list[Path]:
        try:
            with self.phase("Writing"):
                from fuzzyopt.report.folder import write_findings

                return write_findings(findings, out)
        except FuzzyOptError as error:
            self._errors[str(error)] = error
            guard.tell_error(error)
            return []

    def _hand_over(self, failing: bool) -> None:
        self.findings = solving.with_warnings(self.findings, self._warnings)
        explained = solving.with_warnings(self.findings, [*self._errors, *self.remarks])
        paths = [] if self.out is None else self._write(explained, self.out)
        with contextlib.suppress(*([BrokenPipeError] if failing or self._errors else [])):
            if self._as_json:
                body = explained.document()
                print(documents.dumps(body | {key: body.get(key, blank) for key, blank in self.blanks.items()}), end="")
            else:
                self.show_plans()
                terminal.show_rest(self.findings)
                for sentence in self.remarks:
                    terminal.say(f"\n{sentence}")
            if paths:
                terminal.say(f"\nWrote {paths[0]} and {len(paths) - 1} more files beside it.", error=self._as_json)

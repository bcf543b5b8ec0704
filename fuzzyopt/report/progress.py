"""What a command is doing, on stderr: a bar in a terminal, and an occasional line in a pipe or a log."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from rich import progress as bars
from rich.console import Console

QUIET_SECONDS = 5.0  # before the first line; the pauses then grow with the time taken
_LONGEST_PAUSE = 60.0


@contextmanager
def _console() -> Iterator[Console]:
    """A console with a descriptor of its own, since that of stderr is shut off while a noisy solver runs."""
    with ExitStack() as stack:
        stream = sys.stderr
        if stream is sys.__stderr__ and stream and os.name == "posix":
            with suppress(OSError):
                own = os.dup(stream.fileno())
                stream = stack.enter_context(open(own, "w", encoding=stream.encoding, errors="replace"))
        yield Console(file=stream, stderr=True, markup=False, highlight=False, emoji=False)


class Progress:
    """The phases of one command. Between them nothing is on the screen, so results can be printed."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._next_line = QUIET_SECONDS

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._began

    @contextmanager
    def phase(self, name: str) -> Iterator[Callable[[int, int], None]]:
        """Show that a phase is under way, and give a callback `progress(done, total)`."""
        with _console() as console:
            label = bars.TextColumn("{task.description}", markup=False)
            columns = label, bars.BarColumn(), bars.TaskProgressColumn(), bars.TimeElapsedColumn()
            bar = bars.Progress(*columns, console=console, transient=True, redirect_stdout=False, refresh_per_second=4)
            task = bar.add_task(name, total=None)
            with bar if console.is_terminal and console.is_interactive else self._lines(console, bar.tasks[0]):
                # A bar that is full stops its clock, and the phase is not over until it returns.
                yield lambda done, total: bar.update(task, completed=min(done, 0.99 * total), total=total or None)

    @contextmanager
    def _lines(self, console: Console, task: bars.Task) -> Iterator[None]:
        over = threading.Event()

        def report() -> None:
            while not over.wait(self._next_line - self._elapsed):
                elapsed = self._elapsed
                self._next_line = elapsed + min(max(elapsed / 2, QUIET_SECONDS), _LONGEST_PAUSE)
                done = f"{task.percentage:.0f}% done, " if task.total else ""
                with suppress(OSError):
                    print(f"{task.description}: {done}{elapsed:.0f} s so far", file=console.file, flush=True)

        reporter = threading.Thread(target=report, daemon=True)
        reporter.start()
        try:
            yield
        finally:
            over.set()
            reporter.join()

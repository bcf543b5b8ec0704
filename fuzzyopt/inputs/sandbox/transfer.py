"""Pickling between a caller and its child process. A user's functions, classes and modules go by value."""

import marshal
import pickle
import pkgutil
import sys
from collections.abc import Sequence
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import IO, Any, NoReturn

import cloudpickle

_SYSTEM = ("io", "_io", "posix", "nt", "_sqlite3", "builtins")


class Lost:
    """Stands for what cannot leave its process, such as a connection that a rule once read from."""

    def __init__(self, kind: str) -> None:
        self._kind = kind

    def __getattr__(self, name: str) -> NoReturn:
        kind = vars(self).get("_kind")
        raise AttributeError(f"This {kind} was left in the process that ran the file. Make it where it is used.")


def _shared(position: int) -> NoReturn:
    """A name for `load` to replace."""
    raise pickle.UnpicklingError(position)


class Pickler(cloudpickle.Pickler):
    def __init__(self, file: IO[bytes], shared: Sequence[Any] = ()) -> None:
        """What is `shared` is known to the other side, which must get its own object back and not a copy."""
        super().__init__(file)
        self._positions = {id(item): position for position, item in enumerate(shared)}
        self.code: list[Any] = []
        """Each class, function and module that has been met."""

    def reducer_override(self, item: Any) -> Any:
        if id(item) in self._positions and item is not _shared:
            return _shared, (self._positions[id(item)],)
        if isinstance(item, (type, FunctionType, ModuleType)):
            self.code.append(item)
            if not isinstance(item, ModuleType):
                return super().reducer_override(item)
            if sys.modules.get(item.__name__) is not item:
                # With its names as its state, it may be part of a circle.
                names = {key: x for key, x in vars(item).items() if key == "__file__" or not key.startswith("__")}
                return ModuleType, (item.__name__,), names
        if type(item) is CodeType:  # whole, so that an error still shows the user's line
            return marshal.loads, (marshal.dumps(item),)
        if type(item) in (staticmethod, BuiltinFunctionType) and (home := getattr(item, "__module__", None)) in _SYSTEM:
            return pkgutil.resolve_name, (f"{home}:{item.__name__}",)  # one of two that have this name in the child
        try:
            reducer = self.dispatch_table.get(type(item))
            reduced = reducer(item) if reducer else item.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        except Exception:
            return Lost, (type(item).__name__,)
        if isinstance(reduced, str) and hasattr(item, "__wrapped__"):  # a cached function, whose name may be unknown
            return staticmethod, (item.__wrapped__,)
        return reduced


def load(file: IO[bytes], shared: Sequence[Any] = ()) -> Any:
    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            found = super().find_class(module, name)
            return shared.__getitem__ if found is _shared else found

    return Unpickler(file).load()

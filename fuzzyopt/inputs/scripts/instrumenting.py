"""A script's syntax tree, with the calls added through which its data is seen and replaced.

The file itself is never changed, and every line keeps its number.
"""

import ast
from collections.abc import Collection, Iterator

VISIT, VISIT_GLOBALS, CALL = "__fuzzyopt_visit__", "__fuzzyopt_globals__", "__fuzzyopt_call__"
ASSERTED = "__fuzzyopt_asserted__"
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


def _called(call: ast.Call) -> str:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def _watched(function: ast.expr, hook: str) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name(hook, ast.Load()), [function], []), function)


class _Calls(ast.NodeTransformer):
    """Shows some functions to a hook just before they are called. Only the hook can tell what they really are."""

    def __init__(self, watched: Collection[str], asserts: bool) -> None:
        self._watched, self._asserts = watched, asserts

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        if _called(node) in self._watched:
            node.func = _watched(node.func, CALL)
        return node

    def visit_Assert(self, node: ast.Assert) -> ast.AST:
        """An assert that need not hold is still evaluated, if that may have an effect."""
        self.generic_visit(node)
        acting = [part for part in ast.walk(node.test) if isinstance(part, (ast.Call, ast.NamedExpr))]
        for call in (part for part in acting if isinstance(part, ast.Call)):
            call.func = _watched(call.func, ASSERTED)
        if self._asserts:
            return node
        idle = ast.copy_location(ast.Pass(), node)
        failing = ast.ExceptHandler(ast.Name("Exception", ast.Load()), None, [idle])
        evaluated = ast.Try([ast.copy_location(ast.Expr(node.test), node)], [failing], [], [])
        return ast.copy_location(evaluated, node) if acting else idle

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        """A method that is called for its effect may only draw."""
        part = self.generic_visit(node).value  # type: ignore[attr-defined]
        while isinstance(part, ast.Call) and isinstance(method := part.func, ast.Attribute):
            part.func, part = _watched(method, CALL), method.value
        return node


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes of a statement that are in its own scope."""
    stack = [node]
    while stack:
        yield (node := stack.pop())
        if not isinstance(node, _SCOPES + _COMPREHENSIONS):
            stack += ast.iter_child_nodes(node)


def _bound(statement: ast.stmt) -> set[str]:
    nodes = list(_own_nodes(statement))
    names = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    return names | {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}


def _written(statement: ast.AST) -> set[str]:
    """The names that a statement binds, assigns into, or calls a method of for the sake of its effect."""
    names = set()
    for node in _own_nodes(statement):
        effect = isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)
        if effect or isinstance(getattr(node, "ctx", None), ast.Store):
            part = node.value.func if effect else node  # type: ignore[attr-defined]
            part = part.args[0] if isinstance(part, ast.Call) and _called(part) in (CALL, ASSERTED) else part
            while isinstance(part, (ast.Subscript, ast.Attribute)):
                part = part.value
            names.add(getattr(part, "id", ""))
    return names


def _mentioned(statement: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(statement) if isinstance(node, ast.Name)}


def _calls(statement: ast.AST) -> bool:
    return any(isinstance(node, (ast.Call, ast.alias)) for node in _own_nodes(statement))


class _Visits:
    """Every variable of a function is visited where it is bound, and a wanted one wherever it may have changed."""

    def __init__(self, wanted: Collection[tuple[str, str]]) -> None:
        self._wanted = wanted

    def _names(self, scope: str) -> set[str]:
        return {name for holder, name in self._wanted if holder == scope}

    def _after(self, node: ast.stmt, scope: str, names: set[str], outer: bool) -> list[ast.stmt]:
        site = node.lineno, node.col_offset, isinstance(node, ast.FunctionDef)
        text = "".join(
            f"try: {name} = {VISIT}({site}, {scope!r}, {name!r}, {name})\nexcept NameError: pass\n"
            for name in sorted(names)
            if name.isidentifier()
        )
        added = ast.parse(text + f"{VISIT_GLOBALS}({site})" * outer).body
        for part in (part for statement in added for part in ast.walk(statement)):
            ast.copy_location(part, node)
        return added

    def _fills_and_uses(self, loop: ast.For | ast.While, scope: str) -> bool:
        """Only such a loop needs visits inside it, which take time in every turn."""
        names = _written(loop) & (self._names(scope) | self._names(""))
        simple = (node for node in _own_nodes(loop) if isinstance(node, ast.stmt) and not hasattr(node, "orelse"))
        return any(names & _mentioned(node) - _written(node) for node in simple)

    def body(self, statements: list[ast.stmt], scope: str, own: set[str]) -> list[ast.stmt]:
        """The statements, each followed by its visits. `own` is the local variables."""
        result, outer = [], self._names("") - own
        for statement in statements:
            result.append(statement)
            loop = isinstance(statement, (ast.For, ast.While)) and self._fills_and_uses(statement, scope)
            if isinstance(statement, (ast.FunctionDef, ast.ClassDef)):
                self._define(statement, scope)
            elif loop or isinstance(statement, (ast.If, ast.With, ast.Try)):
                for part in (statement, *getattr(statement, "handlers", ())):
                    for key in ("body", "orelse", "finalbody"):
                        if hasattr(part, key):
                            setattr(part, key, self.body(getattr(part, key), scope, own))
                if isinstance(statement, ast.For):
                    names = _written(statement.target)
                    statement.body[:0] = self._after(
                        statement, scope, names & own & self._names(scope), bool(names & outer)
                    )
            elif not isinstance(statement, (ast.Return, ast.Raise, ast.Delete, ast.Global, ast.Nonlocal)):
                mentioned, calls = _mentioned(statement), _calls(statement)
                names = _bound(statement) | (self._names(scope) if calls else mentioned & self._names(scope))
                changed = bool(outer & (mentioned | _bound(statement)) or (outer and calls and not scope))
                result += self._after(statement, scope, names & own, changed)
        return result

    def _define(self, node: ast.FunctionDef | ast.ClassDef, scope: str) -> None:
        scope = f"{scope}.{node.name}".lstrip(".")
        if isinstance(node, ast.ClassDef):
            for method in (part for part in node.body if isinstance(part, ast.FunctionDef)):
                self._define(method, scope)
        elif not node.decorator_list:  # a decorator may compile the function, and most make it a rule
            arguments = {part.arg for part in (*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs)}
            parts = (part for line in node.body for part in _own_nodes(line))
            shared = {name for part in parts if isinstance(part, (ast.Global, ast.Nonlocal)) for name in part.names}
            start = int(ast.get_docstring(node) is not None)
            rest = self.body(node.body[start:], scope, arguments.union(*map(_bound, node.body)) - shared)
            node.body = [*node.body[:start], *self._after(node, scope, arguments, False), *rest]


def instrumented(
    source: str, file: str, wanted: Collection[tuple[str, str]], watched: Collection[str], asserts: bool
) -> list[ast.stmt]:
    """The top-level statements of a script, with the variables to replace as (function, name), and the calls to see."""
    tree = _Calls(watched, asserts).visit(ast.parse(source, file))
    tree.body = _Visits(wanted).body(tree.body, "", set())
    return ast.fix_missing_locations(tree).body


def loop_variables(source: str) -> set[str]:
    """The names that only loops bind, whose last values are no data."""
    tree = ast.parse(source)
    loops = (node for node in ast.walk(tree) if isinstance(node, (ast.For, ast.While)))
    inside = {id(part) for loop in loops for part in ast.walk(loop)}
    inside |= {id(part) for node in ast.walk(tree) if isinstance(node, _COMPREHENSIONS) for part in ast.walk(node)}
    stores = [node for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]
    return {node.id for node in stores} - {node.id for node in stores if id(node) not in inside}


def stands_alone(source: str) -> bool:
    """Whether a file calls its own `build`, and knows nothing of fuzzyopt."""
    calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
    return "fuzzyopt" not in source and any(getattr(call.func, "id", "") == "build" for call in calls)


def model_functions(source: str) -> list[str]:
    """The top-level functions that create a Pyomo model."""
    functions = [node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef)]
    calls = {node.name: [_called(call) for call in ast.walk(node) if isinstance(call, ast.Call)] for node in functions}
    return [name for name, called in calls.items() if {"ConcreteModel", "AbstractModel"}.intersection(called)]


def may_define(source: str, name: str) -> bool:
    """Whether the top level of a script may bind a name."""
    nodes = [node for statement in ast.parse(source).body for node in _own_nodes(statement)]
    stars = (node for node in nodes if isinstance(node, ast.ImportFrom) and node.names[0].name == "*")
    if any(not (node.module or "").startswith(("pyomo", "math", "numpy")) for node in stars):
        return True
    return any(name in (getattr(node, key, None) for key in ("name", "asname", "id")) for node in nodes)

"""The root of a sum of squares, such as a distance, rounded at its tip so that an optimum may lie there."""

import casadi as ca

_TIP = 1e-14  # added under the root, which moves it by 1e-7 at the tip and by next to nothing elsewhere


def rounded(radicand: ca.SX, variable_name: str) -> ca.SX:
    """The radicand, raised a little if it is a weighted sum of squares that depends on a variable."""
    waiting = [radicand]
    while waiting:
        node = waiting.pop()
        if node.is_op(ca.OP_ADD):
            waiting += [node.dep(0), node.dep(1)]
        elif node.is_op(ca.OP_TWICE):
            waiting.append(node.dep(0))
        elif node.is_op(ca.OP_MUL) and any(weights := [_is_weight(node.dep(k)) for k in (0, 1)]):
            waiting.append(node.dep(int(weights[0])))
        elif not (node.is_op(ca.OP_SQ) or node.is_zero()):
            return radicand
    return radicand + _TIP if any(symbol.name() == variable_name for symbol in ca.symvar(radicand)) else radicand


def _is_weight(node: ca.SX) -> bool:
    return bool(node.is_constant() and float(node) > 0)

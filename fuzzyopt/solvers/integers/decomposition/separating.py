"""Rewrites a program block by block.

The objective is taken apart along its sums, with c·(u + v) = c·u + c·v wherever c holds no variable, until each term
lies in one block. A local equality a·y + r(x) = d, such as a total that is the sum of its parts, gives
y = (d − r(x))/a, which takes y's place everywhere; y's bounds then become the limits of that row.
"""

from dataclasses import replace

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.program.collector import uncollected
from fuzzyopt.program.program import Program, column, depends, interleave, pick
from fuzzyopt.program.sparsity import pattern
from fuzzyopt.program.structure import entries, jacobian
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.integers.decomposition.shape import Shape, coefficients, places

_MOST_DEPTH = 50  # of sums within products


def _summands(node: ca.SX, most: int) -> tuple[list[ca.SX], list[float]] | None:
    """The terms of a sum and their signs. None beyond `most`, as a sum that reuses its parts may have 2ⁿ."""
    terms: list[ca.SX] = []
    signs, waiting = [], [(node, 1.0)]
    while waiting and len(terms) <= most:
        node, sign = waiting.pop()
        op = node.op()
        if op in (ca.OP_ADD, ca.OP_SUB):
            waiting += [(node.dep(0), sign), (node.dep(1), sign if op == ca.OP_ADD else -sign)]
        elif op in (ca.OP_NEG, ca.OP_TWICE):
            waiting.append((node.dep(0), -sign if op == ca.OP_NEG else 2 * sign))
        else:
            terms.append(node)
            signs.append(sign)
    return None if waiting else (terms, signs)


@uncollected()
def block_costs(program: Program, block_of_variable: Ints) -> ca.SX | None:
    """f_b for each block, with the constant in the first. None if some term joins two blocks."""
    count, most = int(block_of_variable.max()) + 1, 4 * ca.n_nodes(program.objective)
    costs, sums = ca.SX(count, 1), [(program.objective, ca.SX(1))]
    for _ in range(_MOST_DEPTH):
        nodes: list[ca.SX] = []
        weights = []
        for node, factor in sums:
            clock.tick()
            if (found := _summands(node, most)) is None:
                return None
            nodes += found[0]
            weights.append(factor * ca.DM(found[1]))
        terms, factors = column(nodes), column(weights)
        rows, columns = pattern(terms, program.x)
        block = np.zeros(len(nodes), dtype=int)
        block[rows] = block_of_variable[columns]
        mixed = np.unique(rows[block[rows] != block_of_variable[columns]])
        whole = np.setdiff1d(np.arange(len(nodes)), mixed)
        adding = ca.DM(ca.Sparsity.triplet(count, len(nodes), block[whole].tolist(), whole.tolist()), 1.0)
        costs += ca.mtimes(adding, factors * terms)
        if not len(mixed):
            return ca.densify(costs)
        if any(nodes[i].op() not in (ca.OP_MUL, ca.OP_DIV) for i in mixed):
            return None
        varies = depends(column(nodes[i].dep(k) for i in mixed for k in (0, 1)), program.x).reshape(-1, 2)
        sums = []
        for i, (left, right) in zip(mixed.tolist(), varies, strict=True):
            a, b, product = nodes[i].dep(0), nodes[i].dep(1), nodes[i].op() == ca.OP_MUL
            if right and (left or not product):
                return None
            sums.append((b, factors[i] * a) if right else (a, factors[i] * b if product else factors[i] / b))
    return None


def without_totals(program: Program, shape: Shape, costs: ca.SX, p: Floats) -> tuple[Program, Flags]:
    """The program with the totals substituted, and which variables those are. Its outputs are the costs, then x."""
    totals = np.zeros_like(program.integer)
    defining = ~shape.coupling & (program.row_low == program.row_high) & depends(program.rows, program.continuous)
    if defining.any():
        defining[defining] = ~depends(pick(program.rows, defining), program.x, 2)
    if not defining.any():
        return replace(program, outputs=column([costs, program.x])), totals
    rows, columns = entries(jacobian(pick(program.rows, defining), program.x))
    variables = places(columns, rows, int(defining.sum()))
    signs = np.sign(coefficients(program, defining, p)[0]) * ~program.integer[variables]
    # The total is the variable whose sign is in the minority.
    odd = np.where(signs != 0, -signs * signs.sum(axis=0), -np.inf).argmax(axis=0)
    chosen = variables[odd, np.arange(len(odd))]
    alone = (np.bincount(columns)[chosen] == 1) & (np.abs(signs).sum(axis=0) > 1)
    defining[defining], chosen = alone, chosen[alone]
    totals[chosen] = True
    if not len(chosen):
        return replace(program, outputs=column([costs, program.x])), totals
    y, body = pick(program.x, chosen), pick(program.rows, defining)
    rest = ca.substitute(body, y, ca.SX.zeros(len(chosen)))
    value = (ca.DM(program.row_low[defining]) - rest) / ca.jtimes(body, y, ca.SX.ones(len(chosen)))
    others, outputs = ca.substitute([pick(program.rows, ~defining), column([costs, program.x])], [y], [value])
    low, high = program.row_low.copy(), program.row_high.copy()
    low[defining], high[defining] = program.x_low[chosen], program.x_high[chosen]
    return replace(
        program, rows=interleave(defining, value, others), row_low=low, row_high=high, outputs=outputs
    ), totals

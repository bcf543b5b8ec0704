"""In a special ordered set of level k, one binary picks each run of k neighbours, and any other variable is 0.

Σ runs = 1,    lowⱼ·Σ(runs that hold j) ≤ xⱼ ≤ highⱼ·Σ(runs that hold j)
"""

import math

from pyomo.core import Binary, SOSConstraint, Var

from fuzzyopt.reformulations.ranges import Ranges
from fuzzyopt.reformulations.reformulation import Origin, Origins, Reformulation, helper_block


def accepts(work: Reformulation) -> bool:
    return "SOSConstraint" in work.kinds


def apply(work: Reformulation) -> Origins:
    work.editable()
    ranges, origins = Ranges(work), {}
    for sos in work.active(SOSConstraint):
        members = [variable for variable, _ in sorted(sos.get_items(), key=lambda item: item[1])]
        runs = range(len(members) - sos.level + 1)
        if len(runs) < 2:
            continue
        block = helper_block(sos)
        origins[block.name] = Origin(sos, members)
        block.run = Var(runs, within=Binary)
        block.rows.add(sum(block.run.values()) == 1)
        for position, variable in enumerate(members):
            low, high = ranges.big_ms(variable)
            if math.isinf(high - low):
                raise ranges.refusal(sos, variable)
            picked = sum(block.run[run] for run in runs[max(0, position - sos.level + 1) : position + 1])
            block.rows.add(variable <= high * picked)
            if ranges.of(variable)[0] < 0:
                block.rows.add(variable >= low * picked)
    for sos in work.active(SOSConstraint):
        sos.parent_component().deactivate()
    return origins

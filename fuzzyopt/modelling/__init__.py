"""Marking a Pyomo model: fuzzy parameters, soft constraints and data schemas."""

from pyomo.common import dependencies as _dependencies

# When anyone imports SciPy, Pyomo imports scipy.stats, .integrate, .sparse and .spatial, so that they exist as
# attributes. That is a third of the start-up, and needless: SciPy loads each of them on first use.
if hasattr(_scipy := vars(_dependencies).get("scipy_available"), "_callback"):
    _scipy._callback = None

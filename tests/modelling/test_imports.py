import subprocess
import sys

CODE = """
import sys
import fuzzyopt as fo
fo.sweep(fo.load("sapco"), alphas=2)
print("scipy.stats" in sys.modules)
from pyomo.common.dependencies import scipy, scipy_available
print(bool(scipy_available), scipy.stats.norm.cdf(0), scipy.sparse.linalg.norm(scipy.sparse.eye_array(4)))
"""


def test_a_sweep_loads_no_statistics_and_pyomo_still_finds_them():
    printed = subprocess.run([sys.executable, "-c", CODE], capture_output=True, text=True, check=True).stdout
    assert printed.split() == ["False", "True", "0.5", "2.0"]

"""The plain problem's first run does not wait for the kernels of sites and constraints."""

import json
import re
import subprocess
import sys

# A kernel has a signature once it has been compiled, or loaded from the cache.
PROGRAM = """
import json, sys
from numba.core.dispatcher import Dispatcher
from mflp_models import read_instance
from mflp_solvers import compare, solve, verify

def modules_with_used_kernels():
    ours = [module for name, module in list(sys.modules.items()) if name.startswith("mflp_")]
    kernels = [x for module in ours for x in vars(module).values() if isinstance(x, Dispatcher)]
    return sorted({kernel.py_func.__module__ for kernel in kernels if kernel.signatures})

instance = read_instance("paper14", 3)
compare(instance, ["kmeans", "cooper", "dca-paper", "dca", "search", "mip"], iterations=2)
assert verify(instance, solve(instance, start=instance.points[:3])).ok
plain = modules_with_used_kernels()
solve(instance.replace(capacity=5), "cooper")
print(json.dumps([plain, modules_with_used_kernels()]))
"""
NOT_PLAIN = re.compile("allocation|constrained|sites|knapsack|limited")


def test_a_plain_problem_uses_no_kernel_of_sites_or_constraints():
    plain, later = json.loads(subprocess.check_output([sys.executable, "-c", PROGRAM]))
    assert plain and list(filter(NOT_PLAIN.search, plain)) == []
    assert any(map(NOT_PLAIN.search, later))

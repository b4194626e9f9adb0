"""A worker loads only what a fit needs, and the rest when a plugin asks for it."""

import subprocess
import sys

SCRIPT = """
import sys
from baranov_server.jobs.deferred_imports import defer_unused_imports
defer_unused_imports()
from baranov_server.jobs import calls
calls.load_kernels()
assert "scipy.stats" not in sys.modules
import autograd.scipy
assert autograd.grad(autograd.scipy.stats.norm.logpdf)(2.0) == -2.0
assert not hasattr(autograd.scipy, "nothing")
"""


def test_what_a_fit_does_not_use_is_loaded_on_demand():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)

import os
import subprocess
import sys

CALLEE = "from ictalwatch.detectors.jit import part\n@part\ndef inner(x):\n    return x + {}\nSHIFT = {}\n"
CALLER = """
from callee import SHIFT, inner
from ictalwatch.detectors.jit import kernel
@kernel("i8(i8)")
def outer(x):
    return inner(x) + SHIFT
print(outer(0))
"""


def test_a_cached_kernel_follows_a_change_in_what_it_takes_from_another_file(tmp_path):
    def result(*numbers):
        (tmp_path / "callee.py").write_text(CALLEE.format(*numbers))
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run([sys.executable, tmp_path / "caller.py"], env=environment, capture_output=True, text=True)
        return int(done.stdout), "Compiling" in done.stderr

    (tmp_path / "caller.py").write_text(CALLER)
    assert [result(1, 10), result(1, 10), result(2, 20)] == [(11, True), (11, False), (22, True)]

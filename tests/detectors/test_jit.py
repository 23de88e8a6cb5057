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


def result(folder, numbers=(1, 10), **variables):
    """What the kernel gives in a new process, and whether it was compiled."""
    (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(CALLEE.format(*numbers))
    os.utime(folder / "caller.py", (0, 0))
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "NUMBA_CACHE_DIR": str(folder / "cache")} | variables
    done = subprocess.run([sys.executable, folder / "caller.py"], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return int(done.stdout), "Compiling" in done.stderr


def test_a_cached_kernel_follows_a_change_in_what_it_takes_from_another_file(tmp_path):
    assert [result(tmp_path), result(tmp_path), result(tmp_path, (2, 20))] == [(11, True), (11, False), (22, True)]


def test_a_damaged_cache_is_compiled_anew_once(tmp_path):
    result(tmp_path)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert result(tmp_path) == (11, True)
    (code,) = tmp_path.rglob("*.nbc")
    whole = code.read_bytes()
    code.write_bytes(whole[:200] + bytes(500) + whole[700:])
    assert [result(tmp_path), result(tmp_path)] == [(11, True), (11, False)]


def test_unlike_processors_share_no_file_of_the_cache(tmp_path):
    result(tmp_path)
    assert result(tmp_path, NUMBA_CPU_NAME="generic") == (11, True)
    assert len(list(tmp_path.rglob("*.nbi"))) == 2

"""Set up `.venv` from the lock file with nothing but Python, then run something in it.

python3 bootstrap.py demo        or any other pmfit command
python3 bootstrap.py test        the quick tests; further arguments go to pytest, and -m "" adds the slow ones
python3 bootstrap.py uv ...      uv itself
"""

import compileall
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def find_uv() -> str:
    """The uv on the PATH, or else one installed for the purpose in `.bootstrap`."""
    scripts = ROOT / ".bootstrap" / ("Scripts" if os.name == "nt" else "bin")
    if found := shutil.which("uv") or shutil.which("uv", path=scripts):
        return found
    print("Installing uv in .bootstrap", file=sys.stderr)
    venv.create(scripts.parent, with_pip=True)
    subprocess.run([scripts / "python", "-m", "pip", "install", "--quiet", "uv"], check=True)
    return str(scripts / "uv")


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("pmfit needs Python 3.11 or newer.")
    if not arguments:
        sys.exit(__doc__)
    uv = find_uv()
    run = [uv, "run", "--frozen", "--project", str(ROOT), "--python", sys.executable]
    if arguments[0] == "uv":
        return subprocess.call([uv, *arguments[1:]])
    compileall.compile_dir(ROOT / "pmfit", quiet=2)  # uv compiles all but the editable package
    if arguments[0] == "test":
        pytest = ["pytest", "-n", "2", "--dist", "loadgroup", "--no-loadscope-reorder", "-m", "not slow"]
        return subprocess.call([*run, *pytest, *arguments[1:]], cwd=ROOT)
    return subprocess.call([*run, "--no-dev", "pmfit", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

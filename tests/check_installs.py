"""Install as users do, outside the checkout, and run what the README shows there.

The git URL serves the last commit, so commit first. Only the required packages are installed.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def run(*command, cwd):
    return subprocess.run(
        list(map(str, command)), cwd=cwd, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def try_out(programs, folder):
    folder.mkdir()
    python = programs / "python"
    assert str(ROOT) not in run(
        python, "-c", "import aspects, gifi; print(aspects, gifi)", cwd=folder
    )
    shutil.copy(ROOT / "examples/custom_aspect.py", folder)
    assert run(python, "custom_aspect.py", cwd=folder).count("converged after") == 2
    run(
        python,
        "-c",
        "\n".join(re.findall(r"^```python\n(.*?)^```", README, re.M | re.S)),
        cwd=folder,
    )
    for arguments in re.findall(r"^gifi (.*)", README, re.M):
        run(programs / "gifi", *shlex.split(arguments), cwd=folder)
    assert (folder / "results/report.html").stat().st_size > 50_000


with tempfile.TemporaryDirectory() as name:
    work = Path(name)
    run(sys.executable, "-m", "venv", "venv", cwd=work)
    programs = work / "venv" / ("Scripts" if sys.platform == "win32" else "bin")
    pip = (programs / "python", "-m", "pip", "--quiet")
    run(*pip, "wheel", "--no-deps", ROOT, cwd=work)
    for kind, source in (("wheel", next(work.glob("*.whl"))), ("git", f"git+{ROOT.as_uri()}")):
        run(*pip, "install", "--no-compile", source, cwd=work)
        try_out(programs, work / kind)
        run(*pip, "uninstall", "--yes", "gifi-aspects", cwd=work)
        print(f"Installed from {kind}: the README's examples run.")

"""Set up an environment beside this file, and work in it. Needs only Python and pip.

python run.py                 solve the paper's network Rand
python run.py test [ARGS]     run the tests
python run.py check           run ruff and mypy
python run.py docs            build the manual as a site, in build/site
python run.py SCRIPT [ARGS]   run an example or a benchmark

The environment is the folder .venv, or the one that DCA_VENV names.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def environment(extras: str) -> str:
    """The Python of an environment that has the package and these extras."""
    folder = Path(os.environ.get("DCA_VENV", ROOT / ".venv")).absolute()
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
    wanted = f"{ROOT}[{extras}]"
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + wanted.encode()).hexdigest()
    stamp = folder / f"installed-{digest[:16]}"
    if not stamp.exists():
        print(f"Installing into {folder} ...", file=sys.stderr)
        pip = [str(python), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "--editable", wanted], check=True)
        stamp.touch()
    return str(python)


def main(arguments: list[str]) -> None:
    job, *rest = arguments or [str(ROOT / "examples" / "quickstart.py")]
    if job in ("-h", "--help"):
        print(__doc__)
    elif job == "test":
        pytest = [environment("dev"), "-m", "pytest", "--numprocesses=2", "--dist=loadfile"]
        subprocess.run([*pytest, *rest], cwd=ROOT, check=True)
    elif job == "check":
        for tool in (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]):
            subprocess.run([environment("dev"), "-m", *tool], cwd=ROOT, check=True)
    elif job == "docs":
        site = ROOT / "build" / "site"
        shutil.rmtree(site, ignore_errors=True)  # or an unchanged page would not warn again
        sphinx = [environment("docs"), "-m", "sphinx", "--quiet", "--fail-on-warning"]
        subprocess.run([*sphinx, "--conf-dir", ROOT / "docs" / "site", ROOT, site], check=True)
        print(f"Open {(site / 'index.html').as_uri()}")
    else:
        subprocess.run([environment("plot"), job, *rest], check=True)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("dca needs Python 3.11 or later")
    try:
        main(sys.argv[1:])
    except subprocess.CalledProcessError as failure:
        sys.exit(failure.returncode)
    except KeyboardInterrupt:
        sys.exit(130)

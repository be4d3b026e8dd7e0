"""Running a function of these scripts in a fresh process, on this release or on an earlier one."""

import importlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any


def on_release(checkout: Path | None, call: Callable[..., Any], *args: Any) -> Any:
    """The call's result, with the `dca` of a checkout, or by default with the installed one."""
    path = {} if checkout is None else {"PYTHONPATH": str(checkout / "src")}
    with tempfile.TemporaryDirectory() as folder:
        (letter := Path(folder) / "call").write_bytes(pickle.dumps(args))
        command = [sys.executable, __file__, call.__module__, call.__name__, letter]
        subprocess.run(command, env=os.environ | path, check=True)
        return pickle.loads(letter.read_bytes())


if __name__ == "__main__":
    function, letter = getattr(importlib.import_module(sys.argv[1]), sys.argv[2]), Path(sys.argv[3])
    letter.write_bytes(pickle.dumps(function(*pickle.loads(letter.read_bytes()))))

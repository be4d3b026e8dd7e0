"""Run the notebooks in examples/, and store their outputs in them. It needs the extra `dev`.

    python examples/tools/refresh_notebooks.py

What is stored is small, and says nothing of the machine but the run times. A cell that fails or
warns stops the script, and leaves its notebook as it was.
"""

import base64
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from PIL import Image  # comes with matplotlib

import dca

EXAMPLES = Path(__file__).parents[1]
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
WIDGET = "application/vnd.jupyter.widget-view+json"


def execute(notebook: nbformat.NotebookNode) -> None:
    """Run the cells on this interpreter, in a scratch folder that has a copy of the data."""
    # With no folders to search, "python3" cannot be the kernel of another environment.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = nbclient.NotebookClient(
        notebook, km=kernel, timeout=300, coalesce_streams=True, shutdown_kernel="immediate"
    )
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(EXAMPLES / "data", Path(folder, "data"))
        client.execute(cwd=folder, cleanup_kc=True)


def tidy(notebook: nbformat.NotebookNode) -> None:
    """Drop the metadata of the run and the progress bars, and shrink the pictures."""
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        cell.metadata = {}
        for output in list(cell.get("outputs", [])):
            data = output.get("data", {})
            if output.get("name") == "stderr":
                sys.exit(f"This cell warns:\n{cell.source}\n\n{output.text}")
            if "text" in output:
                output.text = re.sub(r".*\r(?!\n)", "", output.text)
            if "image/png" in data:
                png = with_palette(base64.b64decode(data["image/png"]))
                data["image/png"] = base64.b64encode(png).decode()
            if WIDGET in data or output.get("text") == "":
                cell.outputs.remove(output)


def with_palette(png: bytes) -> bytes:
    """The same picture in 128 colours, which is a fraction of the size."""
    picture, file = Image.open(io.BytesIO(png)).convert("RGB"), io.BytesIO()
    fewer = picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    fewer.save(file, "png", optimize=True)
    return file.getvalue()


def main() -> None:
    # Compile here, so that no cell says that it did.
    dca.solve(dca.Game(dca.datasets.paper("rand"), k=2), 518.5)
    for path in sorted(EXAMPLES.glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        execute(notebook)
        tidy(notebook)
        nbformat.write(notebook, path)
        print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()

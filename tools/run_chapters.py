"""Bring each chapter's two files into step, execute it, and store its outputs.

Usage: python tools/run_chapters.py [PART-OF-A-FILE-NAME ...]
"""

import base64
import os
import subprocess
import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

BOOK = Path(__file__).resolve().parents[1] / "book"


def run(text: Path) -> None:
    subprocess.run([sys.executable, "-m", "jupytext", "--quiet", "--sync", text], check=True)
    path, synced = text.with_suffix(".ipynb"), text.stat().st_mtime_ns
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(notebook, timeout=None, record_timing=False, coalesce_streams=True)
    client.execute(cwd=BOOK)
    # Leave out what differs between runs, so that an unchanged chapter gives an unchanged file.
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    nbformat.write(notebook, path)
    if text.stem.startswith("00"):  # the README shows the introduction's figure
        figure = next(cell for cell in notebook.cells if cell.cell_type == "code").outputs[0]
        (BOOK / "_static" / "idea.png").write_bytes(base64.b64decode(figure.data["image/png"]))
    # jupytext trusts the newer file. An edit made to the text during the run must stay newer.
    os.utime(path, ns=(synced, synced))


def main(parts: list[str]) -> None:
    chapters = sorted(BOOK.glob("[0-9]*.md"))
    chosen = [text for text in chapters if any(part in text.stem for part in parts or [""])]
    if not chosen:
        sys.exit(f"No chapter matches {parts}. There are: {', '.join(c.stem for c in chapters)}")
    for text in chosen:
        start = time.perf_counter()
        run(text)
        print(f"{text.stem}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

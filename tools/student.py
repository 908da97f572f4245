"""Write the chapters as notebooks with an empty cell in place of each solution.

Usage: python tools/student.py FOLDER
"""

import re
import sys
from pathlib import Path

import jupytext
import nbformat

BOOK = Path(__file__).resolve().parents[1] / "book"
SOLUTION = re.compile(r"^```\{solution-start\}.*?^```\{solution-end\}\n```$", re.S | re.M)
BLANK = "```{code-cell} ipython3\n# Your answer\n```"


def without_solutions(text: str) -> nbformat.NotebookNode:
    stripped = SOLUTION.sub(BLANK, text)
    if "{solution" in stripped or stripped.count(BLANK) != text.count("{solution-start}"):
        raise ValueError("Every solution must lie between a solution-start and a solution-end.")
    notebook = jupytext.reads(stripped, "md:myst")
    del notebook.metadata["jupytext"]  # a student's copy is not one of a pair
    return notebook


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for chapter in sorted(BOOK.glob("[0-9]*.md")):
        notebook = without_solutions(chapter.read_text(encoding="utf-8"))
        nbformat.write(notebook, folder / f"{chapter.stem}.ipynb")
    print(f"The student notebooks are in {folder.resolve()}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

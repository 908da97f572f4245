"""A Sphinx extension with the book's adjustments to Jupyter Book's output."""

import re
from typing import Any

from sphinx.application import Sphinx


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Remove sphinx-thebe's scripts: the book does not use them, and they throw an error."""
    scripts = context.get("script_files", [])
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}".lower()]


def mend_latex(app: Sphinx, error: Exception | None) -> None:
    if app.builder.format != "latex" or error:
        return
    # Jupyter Book loads a font that the book never uses, and that needs a 1.4 GB TeX package.
    (app.outdir / "bbm.sty").write_text(r"\ProvidesPackage{bbm}")
    path = app.outdir / "book.tex"
    tex = path.read_text(encoding="utf-8")
    # sphinx-proof leaves out the title of a proof's box, and LaTeX adds its own bibliography title.
    tex = tex.replace("{note}\n\\sphinxAtStartPar\nProof. ", "{note}{Proof}\n\\sphinxAtStartPar\n")
    tex = tex.replace("\\chapter{Bibliography}", "\\clearpage\\phantomsection")
    tex = tex.replace("\\part{Appendices}", "\\part{Appendices}\\appendix")
    # sphinx-exercise refers to an exercise in another chapter by a label that it never defines.
    numbers = dict(re.findall(r"\\label\{exercise:(\S+)\}\s+\S+\{Exercise ([\d.]+)", tex))
    tex = re.sub(r"\\ref\{\\detokenize\{book/[^:]+:(ex-[^}]+)\}\}", lambda m: numbers[m[1]], tex)
    tex = re.sub(r"\\detokenize\{book/[^:]+:(ex-[^}]+)\}\]", r"exercise:\1]", tex)
    path.write_text(tex, encoding="utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("build-finished", mend_latex)
    return {"parallel_read_safe": True}

PYTHON ?= python3
BIN := .venv/bin
ENV := .venv/.ready
# For run and test: CHAPTER=08 or CHAPTER=sonar picks the chapters whose file name contains it.
CHAPTER ?=
NOTEBOOKS = $(or $(sort $(wildcard book/*$(CHAPTER)*.ipynb)),$(error No chapter matches "$(CHAPTER)"))

# uv installs no bytecode, so without Python's own cache every import is several times slower.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: book test run lab student pdf lint browser-test env clean

book: $(ENV)
	$(BIN)/jupyter-book build . --all --warningiserror --keep-going --quiet
	@echo "The book is at $(CURDIR)/_build/html/index.html"

test: $(ENV)
	$(BIN)/pytest
	$(BIN)/pytest --nbval --nbval-current-env $(NOTEBOOKS)

run: $(ENV)
	$(BIN)/python tools/run_chapters.py $(CHAPTER)

lab: $(ENV)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter lab book

student: $(ENV)
	$(BIN)/python tools/student.py _build/student

pdf: $(ENV)
	@for tool in latexmk xelatex; do command -v $$tool >/dev/null || { \
	  echo "make pdf needs TeX, and $$tool is missing. On Debian or Ubuntu:"; \
	  echo "  sudo apt-get install --no-install-recommends latexmk texlive-xetex \\"; \
	  echo "    texlive-latex-extra texlive-fonts-recommended fonts-freefont-otf tex-gyre"; \
	  echo "Elsewhere, install TeX Live or MacTeX."; exit 1; }; done
	$(BIN)/jupyter-book build . --builder latex --all --warningiserror --keep-going --quiet
	cd _build/latex && latexmk -pdf -halt-on-error -silent book.tex
	@echo "The PDF is at $(CURDIR)/_build/latex/book.pdf"

lint: $(ENV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check chollib tests tools
	$(BIN)/mypy

browser-test: book
	$(BIN)/pytest tests/browser/test_pages.py

env: $(ENV)

# uv installs several times faster than pip. Plain pip takes over where uv cannot reach an index.
# Importing pyplot builds its font cache now, so that no chapter prints a message about it.
$(ENV): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet "$$(grep '^uv==' requirements.txt)"
	$(BIN)/uv pip install --quiet --python $(BIN)/python -r requirements.txt -e . \
	  || $(BIN)/python -m pip install --quiet -r requirements.txt -e .
	$(BIN)/python -c "import matplotlib.pyplot"
	touch $@

clean:
	rm -rf _build

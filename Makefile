# Needs only Python 3.11 or later: the first target that is run makes .venv from requirements.lock.

PYTHON ?= $(shell for name in python3 python3.11 python3.12 python3.13 python3.14 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
GET_PIP ?= https://bootstrap.pypa.io/get-pip.py
BIN := .venv/bin

# The tests start many processes, each of which would otherwise compile the whole project again.
unexport PYTHONDONTWRITEBYTECODE

# As constraints, the lock pins every version while each target installs only the extra that it needs.
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.lock

.PHONY: demo test browser lives faults lowest lint bench schema released-schema released-database release-copies lock

demo: .venv/.has-yakkan
	$(BIN)/yakkan demo $(ARGS)

test: .venv/.has-dev
	$(BIN)/pytest -n 2 --dist worksteal -m "not browser" $(ARGS)

# The console and My Page, in Chromium.
browser: .venv/.has-dev
	$(BIN)/pytest -n 2 --dist worksteal -m browser $(ARGS)

# Many more random lives than `make test` has; see docs/reference/performance.md.
lives: .venv/.has-dev
	SEEDS=$(or $(SEEDS),20) LIVES=$(or $(LIVES),10) ROUNDS=$(or $(ROUNDS),2) \
		$(BIN)/pytest -n 2 tests/receivables/test_random_lives.py -rP --show-capture=stdout $(ARGS)

# Real processes, killed and starved; see docs/reference/performance.md.
faults: .venv/.has-dev
	$(BIN)/pytest tests/faults -n 2 --dist worksteal -raP --show-capture=stdout $(ARGS)

# Starts Yakkan on the lowest versions that pyproject.toml allows, in an environment that is thrown away.
LOWEST := .venv/lowest
LOWEST_TESTS := tests/schema/test_serving.py \
	tests/cli/test_commands.py::test_a_month_is_imported_and_billed_with_and_without_up_and_the_token_is_shown_once \
	tests/billing/test_pdf_downloads.py::test_a_bill_and_its_credit_note_say_what_they_must
lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile pyproject.toml --quiet --python $(LOWEST) --resolution lowest-direct -o $(LOWEST)/pins
	$(BIN)/uv pip install --quiet --python $(LOWEST) -r $(LOWEST)/pins --editable ".[dev]"
	$(LOWEST)/bin/pytest $(or $(ARGS),$(LOWEST_TESTS))
	rm -rf $(LOWEST)

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.has-bench
	$(BIN)/python -m bench $(ARGS)

schema: .venv/.has-yakkan
	$(BIN)/yakkan schema > .venv/schema.graphql
	mv .venv/schema.graphql schema/schema.graphql
	$(BIN)/yakkan tariff schema > schema/tariff.schema.json
	$(BIN)/yakkan tariff reference > .venv/tariff-rules.md
	mv .venv/tariff-rules.md docs/reference/tariff-rules.md

# At a release only: from then on, the tests refuse a schema that would break a client of this one.
released-schema: schema
	cp schema/schema.graphql schema/released-$$($(BIN)/python -c 'import importlib.metadata as m; print(m.version("yakkan"))').graphql

# Remakes the kept database and names of the version in pyproject.toml. Those of earlier releases are never remade.
released-database: .venv/.has-dev
	$(BIN)/python -m tests.releases.sample
	$(BIN)/python -m tests.releases.names

release-copies: released-schema released-database

# Keeps the pinned versions where it can; `make lock ARGS=--upgrade` moves them on.
lock: $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --quiet --universal --all-extras --python-version 3.11 \
		--custom-compile-command "make lock" --output-file requirements.lock $(ARGS)

$(BIN)/uv: | .venv/.has-pip
	$(BIN)/python -m pip install --quiet uv

.venv/.has-yakkan: pyproject.toml requirements.lock | .venv/.has-pip
	$(INSTALL) --editable .
	@touch $@

.venv/.has-dev .venv/.has-bench: .venv/.has-%: pyproject.toml requirements.lock | .venv/.has-pip
	$(INSTALL) --editable ".[$*]"
	@touch $@ .venv/.has-yakkan

# Debian and Ubuntu ship Python without ensurepip, so there are two other ways to get pip.
.venv/.has-pip:
	@test -n "$(PYTHON)" || { echo "Yakkan needs Python 3.11 or later. Name it: make PYTHON=/path/to/python" >&2; exit 1; }
	test -x $(BIN)/python || $(PYTHON) -m venv --without-pip .venv
	@$(BIN)/python -m pip --version >/dev/null 2>&1 \
		|| $(BIN)/python -m ensurepip >/dev/null 2>&1 \
		|| $(PYTHON) -m pip --python $(BIN)/python install --quiet pip 2>/dev/null \
		|| { $(BIN)/python -c 'import sys, urllib.request as web; web.urlretrieve(*sys.argv[1:])' \
			"$(GET_PIP)" .venv/get-pip.py && $(BIN)/python .venv/get-pip.py --quiet; } \
		|| { echo "Could not get pip. Install Python's venv package (python3-venv) and try again." >&2; exit 1; }
	@touch $@

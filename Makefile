# Short names for run.py, which installs into .venv first.
PYTHON ?= python3
CORES ?= all
LOCK = uv pip compile --quiet --universal --generate-hashes --no-header --no-annotate --python-version 3.11

.PHONY: all quick paper phase_diagram classical ternary curved install test lint docs bench lock

all quick paper phase_diagram classical ternary curved:
	$(PYTHON) run.py $@ --cores $(CORES)

install test lint docs bench:
	$(PYTHON) run.py $@

# After a change to the dependencies. Needs uv.
lock:
	$(LOCK) pyproject.toml -o envs/lock.txt
	$(LOCK) pyproject.toml --extra test --extra lint --extra docs -c envs/lock.txt -o envs/lock-dev.txt

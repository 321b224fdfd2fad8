PYTHON ?= python3
VENV ?= .venv
# Which wheels stand in when no ROS 2 is sourced: kilted or jazzy.
WHEELS ?= kilted

INSTALLED := $(VENV)/.installed-$(if $(ROS_DISTRO),sourced-$(ROS_DISTRO),$(WHEELS))
TOOLS := $(VENV)/.tools
PYTEST = $(VENV)/bin/python -m pytest --numprocesses auto --dist worksteal $(PYTEST_ARGS)
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo setup test long recordings lint bench accuracy clean

demo: $(INSTALLED)
	$(VENV)/bin/bd-attitude demo

setup: $(INSTALLED)

test: $(INSTALLED)
	$(PYTEST) -m "not long" --ignore test/test_recordings.py

long: $(INSTALLED)
	$(PYTEST) -m long

recordings: $(INSTALLED)
	$(PYTEST) test/test_recordings.py

lint: $(TOOLS)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

bench: $(TOOLS)
	$(VENV)/bin/python -m benchmarks.speed $(ONLY)

accuracy: $(INSTALLED)
	$(VENV)/bin/python -m pip install --quiet --requirement requirements/peers.txt
	$(if $(LOGS),$(VENV)/bin/python -m benchmarks.accuracy $(LOGS))
	$(if $(INERTIAL),$(VENV)/bin/python -m benchmarks.fusion_accuracy $(INERTIAL))
	$(if $(VEHICLES),$(VENV)/bin/python -m benchmarks.navigation $(VEHICLES))
	$(if $(LOGS)$(INERTIAL)$(VEHICLES),,$(error Name the logs: make accuracy LOGS=FOLDER INERTIAL=FOLDER VEHICLES=FOLDER))

clean:
	rm -rf $(VENV) build dist install log *.egg-info

$(INSTALLED): setup.py tools/setup_venv.sh requirements/ros-$(WHEELS).txt
	@bash tools/setup_venv.sh $(PYTHON) $(VENV) $(WHEELS)
	@touch $@

$(TOOLS): $(INSTALLED) requirements/dev.txt
	$(VENV)/bin/python -m pip install --quiet --requirement requirements/dev.txt
	@touch $@

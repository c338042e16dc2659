PYTHON ?= python3
# Ryu 4.34 runs on nothing newer. pyenv hides the versions that are not selected, so ask it too.
PYTHON39 ?= $(firstword $(wildcard $(or $(PYENV_ROOT),$(HOME)/.pyenv)/versions/3.9*/bin/python) python3.9)

QUICK = tests/sim tests/daemon/test_config.py tests/daemon/test_wire.py \
	tests/solver/test_api.py tests/solver/test_given_tree.py tests/solver/test_risks.py \
	tests/topologies/test_every_format.py tests/topologies/test_edge_lists.py \
	tests/scenarios/test_drains.py \
	tests/scenarios/test_discovery.py tests/scenarios/test_ordinary_hosts.py

.PHONY: demo test quick test-kernel lint ryu osken3 clean

demo: .venv/installed
	.venv/bin/swaptree lab abilene

# ARGS go to pytest.
test: .venv/installed-dev
	.venv/bin/pytest $(ARGS)

# For daily work: under a minute, with no Open vSwitch and no browser.
quick: .venv/installed-dev
	.venv/bin/pytest $(QUICK)

# As root. Boots Debian's kernel under QEMU if this one has no Open vSwitch module.
test-kernel: .venv/installed-dev
	.venv/bin/python tests/kernel/run.py

lint: .venv/installed-dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

# The two managers that can also load the app, each in an environment of its own.
ryu: .venv-ryu/installed
osken3: .venv-osken3/installed

clean:
	rm -rf .venv .venv-ryu .venv-osken3 .kernel

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --upgrade 'pip>=21.3'
	.venv/bin/pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	.venv/bin/pip install --quiet --editable '.[test,lint,bench]'
	touch $@

.venv-ryu/installed: pyproject.toml
	$(PYTHON39) -m venv .venv-ryu
	.venv-ryu/bin/pip install --quiet --upgrade pip 'setuptools<58' wheel pbr
	.venv-ryu/bin/pip install --quiet --editable '.[cluster]'
	.venv-ryu/bin/pip install --quiet --no-build-isolation ryu==4.34 eventlet==0.30.2
	touch $@

.venv-osken3/installed: pyproject.toml
	$(PYTHON) -m venv .venv-osken3
	.venv-osken3/bin/pip install --quiet --editable '.[cluster]' 'os-ken==3.1.*'
	touch $@

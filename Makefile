PYTHON ?= python3
CUDA ?= cuda13

.PHONY: demo test lint check-wheel check-cuda benchmark
.SECONDARY:

demo: .venv/installed
	.venv/bin/asvd demo

test: .venv-dev/installed
	.venv-dev/bin/pytest -n auto --maxprocesses 4 --dist loadfile

lint: .venv-dev/installed
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy
	.venv-dev/bin/hadolint Dockerfile.cuda

check-wheel: .venv-dev/installed
	scripts/check_wheel.sh .venv-dev/bin/python

# Downloads about 5 GB. Needs no GPU; with one, the tests marked gpu run too.
check-cuda: .venv-$(CUDA)/installed
	.venv-$(CUDA)/bin/python scripts/check_cuda.py
	.venv-$(CUDA)/bin/pytest -n auto --maxprocesses 4 --dist loadfile

# Needs ASVD_TEST_DATA; see docs/figures.md.
benchmark: .venv-bench/installed
	.venv-bench/bin/python scripts/benchmark.py --write docs/figures.md

.venv/installed: EXTRAS =
.venv-dev/installed: EXTRAS = [test,nvrtc,lint]
.venv-bench/installed: EXTRAS = [bench]
.venv-$(CUDA)/installed: EXTRAS = [test,$(CUDA)]

%/installed: pyproject.toml
	$(PYTHON) -m venv $*
	$*/bin/pip install --quiet --editable ".$(EXTRAS)"
	touch $@

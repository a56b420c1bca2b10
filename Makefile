PYTHON ?= python3
CUDA ?= cuda13
NEWEST_PYTHON ?= $(shell scripts/newest_python.sh)
OWN_DECODER_TESTS = tests/audio/decoders/mp3 tests/audio/decoders/flac
KERNEL_TESTS = tests/dsp tests/graph tests/batch/test_series.py tests/fingerprint tests/system/test_jit.py tests/features/shared/test_front_ends.py \
	tests/features/test_sets.py $(OWN_DECODER_TESTS) tests/audio/test_mixing.py
PYTEST_FLAGS ?= -n auto --maxprocesses 4 --dist loadfile

# Idle threads of BLAS and OpenMP would spin, and take the cores from the other test processes.
test test-all test-newest test-oldest-numba: export OPENBLAS_THREAD_TIMEOUT = 4
test test-all test-newest test-oldest-numba: export OMP_WAIT_POLICY = passive

# Installs into the environment $(1): with pip, or several times as fast with the program that UV names.
install = $(if $(UV),$(UV) pip install --python $(1)/bin/python,$(1)/bin/pip install) --quiet

.PHONY: demo test test-all test-newest test-oldest-numba docs lint check-wheel check-cupy check-cuda benchmark
.SECONDARY:

demo: .venv/installed
	.venv/bin/asvd demo

test: .venv-dev/installed
	.venv-dev/bin/pytest $(PYTEST_FLAGS) -m "not slow"

# One file has half of the slow tests, so they are not dealt out by file.
test-all: test
	.venv-dev/bin/pytest $(PYTEST_FLAGS) --dist worksteal -m slow

docs: .venv-dev/installed
	.venv-dev/bin/python scripts/build_docs.py

# Newer Pythons get newer decoders, so the reading of audio is also tested with the latest release of everything.
test-newest:
	$(NEWEST_PYTHON) -m venv --clear .venv-newest
	$(call install,.venv-newest) --editable . hypothesis mutagen pytest pytest-xdist
	.venv-newest/bin/pytest $(PYTEST_FLAGS) -m "not slow" tests/audio $(addprefix --ignore=,$(OWN_DECODER_TESTS))

# cuDF pins this Numba, so it is what GPU users get. The emulated GPU and its resampler use no Numba.
test-oldest-numba: .venv-dev/installed
	$(call install,.venv-dev) --upgrade --target .venv-dev/oldest-numba "numba==0.64.*"
	PYTHONPATH=$(CURDIR)/.venv-dev/oldest-numba NUMBA_CACHE_DIR=$(CURDIR)/.venv-dev/oldest-numba/cache \
		.venv-dev/bin/pytest $(PYTEST_FLAGS) -m "not slow" -k "not gpu and not test_spectral.py" $(KERNEL_TESTS)

# The other systems differ in the standard library, and following third-party types would take most of the time.
lint: OTHER_SYSTEM = --no-site-packages --no-warn-unused-ignores
lint: .venv-dev/installed
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy
	.venv-dev/bin/mypy $(OTHER_SYSTEM) --platform win32 --cache-dir .mypy_cache/win32
	.venv-dev/bin/mypy $(OTHER_SYSTEM) --platform darwin --cache-dir .mypy_cache/darwin
	.venv-dev/bin/lint-imports --no-cache
	.venv-dev/bin/hadolint Dockerfile.cuda

check-wheel: .venv-dev/installed
	scripts/check_wheel.sh .venv-dev/bin/python

# The real CuPy is kept out of the tests' way, which would take it for a sign of a GPU.
check-cupy: .venv-dev/installed
	$(call install,.venv-dev) --upgrade --no-deps --target .venv-dev/real-cupy "cupy-cuda13x>=14.2,<15"
	PYTHONPATH=$(CURDIR)/.venv-dev/real-cupy .venv-dev/bin/python scripts/check_cupy.py

# Downloads about 5 GB. Needs no GPU; with one, the tests marked gpu run too.
check-cuda: .venv-$(CUDA)/installed
	.venv-$(CUDA)/bin/python scripts/check_cuda.py
	.venv-$(CUDA)/bin/pytest $(PYTEST_FLAGS)

# Needs ASVD_TEST_DATA; see docs/figures.md.
benchmark: .venv-bench/installed
	.venv-bench/bin/python scripts/benchmark.py --write docs/figures.md

.venv/installed: EXTRAS =
.venv-dev/installed: EXTRAS = [test,nvrtc,lint,docs]
.venv-bench/installed: EXTRAS = [bench]
.venv-$(CUDA)/installed: EXTRAS = [test,$(CUDA)]

%/installed: pyproject.toml
	@echo "Installing into $*, which takes a minute or more the first time."
	$(PYTHON) -m venv $*
	$(call install,$*) --editable ".$(EXTRAS)"
	touch $@

name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: sudo apt-get update && sudo apt-get install -y --no-install-recommends ffmpeg weka
      - run: .ci/run

  laptops:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --editable ".[test]"
      - run: asvd demo
      # The other tests need Linux themselves, for their signals, links, file names or GPU emulator.
      - run: >-
          python -m pytest -n auto tests/dsp tests/features tests/fingerprint tests/graph tests/audio/decoders/mp3/test_low_band.py
          tests/toolbox/test_operators.py tests/table/test_stored.py tests/system/test_portable.py tests/test_tutorial.py

# Runs the tests on real machines of each system, and builds their archives and wheels.
name: systems

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  test-and-build:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, windows-2025]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 120
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95

      - name: Run all tests
        if: runner.os != 'Windows'
        run: scripts/test.sh
      - name: Run the tests that need no Unix
        if: runner.os == 'Windows'
        run: cargo test --workspace --locked

      - name: Build the archive and the wheel
        run: |
          scripts/release.sh dist
          python -m pip wheel --no-deps --wheel-dir dist .
      - name: Run the wheel outside the checkout
        run: |
          python -m pip install dist/*.whl
          cd "$RUNNER_TEMP"
          overspill demo
          python -c 'from overspill import SparkContext; assert SparkContext("local[2]").range(5).sum() == 10'
      - uses: actions/upload-artifact@v4
        with:
          name: overspill-${{ matrix.system }}
          path: dist/
          if-no-files-found: error

name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    name: ${{ matrix.name }}
    runs-on: ubuntu-latest
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: oldest JAX, python: "3.11", jax: "0.10.0" }
          - { name: newest JAX, python: "3.13", jax: "" }
          - { name: lower bounds, python: "3.11", jax: "", lowest: "1" }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: .ci/run
        env:
          JAX: ${{ matrix.jax }}
          LOWEST: ${{ matrix.lowest }}

  long:
    name: slow tests, ${{ matrix.marker }}
    runs-on: ubuntu-latest
    timeout-minutes: 180
    strategy:
      fail-fast: false
      matrix:
        marker: [levels, not levels]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: pip install -e ".[test]"
      - run: pytest -n auto -m "slow and ${{ matrix.marker }}"

  gpu:
    name: compile for a GPU
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: pip install --no-cache-dir -e ".[cuda]"
      - run: python -m experiments.gpu --compile

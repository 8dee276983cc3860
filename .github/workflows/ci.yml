name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      # We build on internals of Numba, so a release of it can break us with no change here. The
      # constraint makes the install fail, where pip would quietly go back to an older Numba.
      - name: Ask for the newest Numba, release candidates included
        if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
        run: |
          python -m pip install --upgrade --pre --no-deps numba
          python -m pip freeze | grep '^numba==' | tee "$RUNNER_TEMP/numba.txt"
          echo "PIP_CONSTRAINT=$RUNNER_TEMP/numba.txt" >> "$GITHUB_ENV"
      - run: .ci/run

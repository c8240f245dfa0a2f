name: Check the sources' addresses

on:
  schedule:
    - cron: "17 5 * * 2"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  probe:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make install
      - name: Report the addresses that have moved
        shell: bash
        run: .venv/bin/python tools/probe_addresses.py | tee -a "$GITHUB_STEP_SUMMARY"

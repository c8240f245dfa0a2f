name: Run every test

on:
  schedule:
    - cron: "41 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  # Only spain and france-national can be fetched from public addresses. Tests of other real data are skipped here.
  public-data:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Let Chromium use its sandbox
        run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - run: make data/spain/sources.json data/france-national/sources.json
      # Some other tests hold exact values of the reference sets, whose drivers and names of regions differ a little.
      - run: WLC_DATA=data PYTEST_ADDOPTS="-m slow" make test-all

  # The other data sets can be neither fetched nor republished. So this job fails until the secret WLC_DATA_ARCHIVE holds
  # the private address of a .tar.gz, with $WLC_DATA as data/ and the paper's figures as paper/.
  all-data:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Let Chromium use its sandbox
        run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - name: Unpack the reference data
        shell: bash
        env:
          ARCHIVE: ${{ secrets.WLC_DATA_ARCHIVE }}
        run: |
          if [ -z "$ARCHIVE" ]; then
            echo "::error::The secret WLC_DATA_ARCHIVE is not set, so the tests on real data cannot run."
            exit 1
          fi
          curl --fail --silent --show-error --location --retry 3 "$ARCHIVE" | tar -xz -C "$RUNNER_TEMP"
      - run: WLC_DATA="$RUNNER_TEMP/data" WLC_SKIP_NOTHING=1 make test-all

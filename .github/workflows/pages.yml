# Publishes the book. In the repository's settings, set Pages to deploy from GitHub Actions.
name: Publish the book

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: pages

jobs:
  test:
    uses: ./.github/workflows/test.yml

  build:
    needs: test
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Build on observed data, or else on the simulation
        run: |
          make data/france-national/sources.json || echo "::warning::france-national could not be fetched"
          if make data/spain/sources.json; then
            make book DATA=spain PROFILE=paper
          else
            echo "::warning::spain could not be fetched, so the chapters run on the simulation"
            WLC_ANNOUNCEMENT="The observed data could not be fetched, so these chapters run on a simulation." \
              make book PROFILE=paper
          fi
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5

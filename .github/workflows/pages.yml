# Build the book on public data and publish it to the gh-pages branch.
name: pages

on:
  push:
    branches: [main]
  workflow_dispatch:

concurrency: pages

permissions:
  contents: read

jobs:
  # One job a study, since a hosted job may last six hours. book/performance.md has the times.
  chapter:
    runs-on: ubuntu-latest
    timeout-minutes: 355
    strategy:
      fail-fast: false
      matrix:
        name:
          - risk_measures
          - backtesting
          - semiparametric_var
          - local_expectiles
          - portfolio_insurance
          - conditional_quantiles
          - estimation_risk
          - option_implied_var
          - hybrid_var
          - pricing_kernel
          - volatility_premium
          - predictive_regressions
          - uncertainty_index
          - digitalization
          - since_publication
          - your_data
        scale: [paper]
        include:
          - { name: model_risk, scale: quick } # its published design does not fit
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.11", cache: pip, cache-dependency-path: constraints.txt }
      - run: make book ARGS="${{ matrix.name }} --data public --scale ${{ matrix.scale }}"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: _build/notebooks/${{ matrix.name }}.ipynb

  publish:
    needs: chapter
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.11", cache: pip, cache-dependency-path: constraints.txt }
      - uses: actions/download-artifact@v4
        with: { path: _build/.tailbook/runs, merge-multiple: true }
      # The studies keep their runs, so this runs the lessons and writes the pages.
      - run: make book ARGS="--lessons"
      - name: Push the site
        run: |
          touch _build/html/.nojekyll
          git config user.name "$GITHUB_ACTOR"
          git config user.email "$GITHUB_ACTOR@users.noreply.github.com"
          git checkout --orphan gh-pages
          git --work-tree _build/html add --all --force
          git commit --quiet --message "Publish $GITHUB_SHA"
          git push --force origin gh-pages

# GitHub disables a workflow that has a schedule after 60 days without a commit. So the schedule
# has this file to itself, and book.yml goes on publishing.
name: Weekly test

on:
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { target: test, python: "3.11" }
          - { target: test, python: "3.14" }
          - { target: newest, python: "3.14" }
    runs-on: ubuntu-latest
    timeout-minutes: 45
    env:
      CHROMIUM: google-chrome # the runner's own browser
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # the tests run the notebooks of each release
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: make ${{ matrix.target }}

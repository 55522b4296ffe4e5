name: Test, build and publish

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

env:
  CHROMIUM: google-chrome # the runner's own browser

jobs:
  locked:
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"]
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # the tests run the notebooks of each release
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Lint, build the book, and test it
        run: make test
      - if: matrix.python == '3.14'
        uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  # A new release of a dependency may fail here. That does not hold up the book, which is locked.
  unlocked:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { target: oldest, python: "3.11" }
          - { target: newest, python: "3.14" }
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Test the ${{ matrix.target }} versions that pyproject.toml allows
        run: make ${{ matrix.target }}

  publish:
    if: github.ref == 'refs/heads/main'
    needs: locked
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      actions: read
      contents: write
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
      - uses: actions/checkout@v6
      - name: Put the executed chapters where Colab and Binder open them
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          gh run download "$GITHUB_RUN_ID" --name github-pages --dir _build
          tar --extract --file _build/artifact.tar --directory _build
          git config user.name "$(git log -1 --format=%an)"
          git config user.email "$(git log -1 --format=%ae)"
          tools/publish_branch.sh _build/_sources/notebooks

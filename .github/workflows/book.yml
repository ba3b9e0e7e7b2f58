# Check every change, and publish main. In the repository's settings, set Pages to "GitHub Actions".
name: Book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"] # the oldest and the newest
    env: # for each chapter's Binder button
      BOOK_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
      BOOK_REVISION: ${{ github.sha }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: make test
      - run: make book
      - run: make test-browser
      - run: make test-packaging
      - uses: actions/upload-pages-artifact@v5
        if: matrix.python == '3.11' # as the stored outputs, and Binder
        with:
          path: _build/html

  publish:
    if: github.event_name == 'push'
    needs: build
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5

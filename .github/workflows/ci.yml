name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$PWD"
      # The reference stocks are not in this repository, so the tests that need them are skipped.
      - run: .ci/run
        env:
          BARANOV_REFERENCE_DATA: ""

name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  cpu:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        with:
          path: |
            ~/.cache/ccache
            ~/.cache/poreweave-tidy
          key: cpu-${{ github.sha }}
          restore-keys: cpu-
      - run: .ci/run

  long-tests:
    runs-on: ubuntu-24.04
    timeout-minutes: 180
    steps:
      - uses: actions/checkout@v4
      - run: ./dev test && ./dev lint
        env:
          POREWEAVE_LONG_TESTS: 1

  sanitizers:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: ./dev sanitize

  # Nothing is published: the two are only kept with the run.
  packages:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: ./dev wheel
      - run: ./dev bundle
      - run: sudo apt-get install -y bubblewrap
      - run: sudo .venv/bin/python tests/package/dist.py
      - run: ./dev bundle --tests
      - run: sudo .venv/bin/python tests/package/dist.py Bundle
      - uses: actions/upload-artifact@v4
        with:
          name: packages
          path: dist/

  # Set the repository variable CUDA_RUNNER to "true" once a runner with these labels exists.
  # Pull requests never reach it: they could run anyone's code on that machine.
  cuda:
    if: vars.CUDA_RUNNER == 'true' && github.event_name != 'pull_request'
    runs-on: [self-hosted, linux, cuda]
    timeout-minutes: 120
    env:
      POREWEAVE_REQUIRE_GPU: 1
    steps:
      - uses: actions/checkout@v4
      - id: build
        run: ./dev build -DPOREWEAVE_NATIVE=ON
      # Each of these runs whether or not those before it pass.
      - run: build/bin/poreweave selftest --out selftest.json
      - if: ${{ !cancelled() && steps.build.outcome == 'success' }}
        run: >-
          nsys profile --trace=cuda,nvtx --cuda-graph-trace=graph --force-overwrite=true
          --output=trace build/bin/poreweave run cases/examples/window.toml --device cuda
      - if: ${{ !cancelled() && steps.build.outcome == 'success' }}
        run: ./dev test -L gpu --output-log "$PWD/gpu-tests.log"
      - if: ${{ !cancelled() && steps.build.outcome == 'success' }}
        run: ./dev test -R nvcc
        env:
          POREWEAVE_LONG_TESTS: 1 # for every generation
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: cuda-measurements
          path: |
            selftest.json
            gpu-tests.log
            trace.nsys-rep

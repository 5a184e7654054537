name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  CARGO_TERM_COLOR: always

jobs:
  lint:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95 --profile minimal --component clippy,rustfmt && rustup default 1.95
      - run: cargo fmt --all --check
      - run: cargo clippy --locked --workspace --all-targets -- -D warnings
      - run: scripts/one_build.sh
      - run: cargo doc --locked --no-deps --lib
        env:
          RUSTDOCFLAGS: -D warnings

  mpi:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95 --profile minimal --component clippy && rustup default 1.95
      - run: scripts/install_mpi.sh
      - run: cargo clippy --release --locked --all-targets --features mpi -- -D warnings
      - run: sudo apt-get update && sudo apt-get install -y --no-install-recommends mesa-vulkan-drivers libvulkan1
      - run: cargo test --release --locked --features mpi --test cli cluster

  test:
    name: ${{ matrix.os }} (${{ matrix.api }})
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        # The runners' adapters are lavapipe, a paravirtual Metal device and WARP.
        include:
          - { os: ubuntu-latest, api: vulkan }
          - { os: macos-latest, api: metal }
          - { os: windows-latest, api: dx12 }
    env:
      WGPU_BACKEND: ${{ matrix.api }}
      # The compiler that Windows users get unless they have installed DXC.
      WGPU_DX12_COMPILER: fxc
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal && rustup default stable
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y --no-install-recommends mesa-vulkan-drivers libvulkan1
      - run: cargo run --release --locked -- verify
      # The GPU tests fail without an adapter; none of them skips.
      - run: cargo test --release --locked
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: PYTHON=python scripts/test_python.sh

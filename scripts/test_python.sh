#!/usr/bin/env bash
# Builds the Python package, and tests it in an environment under target/. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."

environment="${CARGO_TARGET_DIR:-target}/python-tests"
"${PYTHON:-python3}" -m venv "$environment"
bin="$environment/bin"
[ -d "$bin" ] || bin="$environment/Scripts"

"$bin/python" -m pip install -q --disable-pip-version-check --no-compile -r python/tests/requirements.txt
rm -rf "$environment/wheel"
# With the features of the other tests, the wheel takes their build of the library.
"$bin/maturin" build --release ${FEATURES:+--features "mrsvgd-gpu/$FEATURES"} --auditwheel skip --out "$environment/wheel"
"$bin/python" -m pip install -q --disable-pip-version-check --no-deps --force-reinstall "$environment"/wheel/*.whl
"$bin/python" -m pytest -q "$@"

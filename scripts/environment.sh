# Sourced by the other scripts: makes a virtual environment, and installs this checkout with any extras.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
VENV="${VENV:-$PWD/.venv}"

install_with() {
    [ -x "$VENV/bin/python" ] || "${PYTHON:-python3}" -m venv "$VENV"
    export PATH="$VENV/bin:$PATH"
    echo "Installing amrex-gpp${1:+[$1]} into $VENV"
    # Compiling every module to bytecode would take longer than all the rest, so Python keeps what it imports.
    unset PYTHONDONTWRITEBYTECODE
    python -m pip install --quiet --disable-pip-version-check --no-compile --editable ".${1:+[$1]}"
}

# Sourced by scripts/demo and scripts/test: `use_venv "[EXTRAS]"` installs the checkout into .venv
# and puts that on PATH. PYTHON names the interpreter.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

use_venv() {
    local venv="$root/.venv" stamp="$root/.venv/installed$1"
    local python="${PYTHON:-python3}" ticker="$root/scripts/ticker.py"
    if [ ! -x "$venv/bin/python" ]; then
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
            echo "parcomp needs Python 3.11 or later; set PYTHON to one" >&2
            exit 1
        }
        "$python" "$ticker" "Creating $venv" "$python" -m venv "$venv"
    fi
    if [ ! "$stamp" -nt "$root/pyproject.toml" ]; then
        "$venv/bin/python" "$ticker" "Installing into $venv" \
            "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$root$1"
        touch "$stamp"
    fi
    export PATH="$venv/bin:$PATH"
}

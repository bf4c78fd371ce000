# shellcheck shell=sh
# Sourced by scripts/run and scripts/test, which set $root. PYTHON picks the interpreter of a new environment.

venv="$root/.venv"

fail() {
    echo "error: $1" >&2
    exit 1
}

find_python() {
    for candidate in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
        [ -z "${PYTHON:-}" ] || fail "PYTHON=$PYTHON is not Python 3.11 or later; correct it or unset it"
    done
    fail "lumalift needs Python 3.11 or later; install it, or set PYTHON to its path"
}

# The install links to each source file, so edits show at once. It is redone when a file comes or goes,
# when the C code or the dependencies change, and when the checkout moves.
fingerprint() (
    cd "$root" || exit
    {
        pwd
        find ./*.py configs pipeline stages -type f ! -name '*.pyc' ! -name '.*' ! -name '*.so' | LC_ALL=C sort
        find stages -name '*.[ch]' | LC_ALL=C sort | xargs cat pyproject.toml setup.py constraints.txt
    } | cksum
)

# Usage: prepare_environment [EXTRA]. Prints to standard error only, since a video may be on standard output.
prepare_environment() {
    stamp="$venv/installed-${1:-base}"
    wanted=$(fingerprint)
    if "$venv/bin/python" -S -c '' 2>/dev/null && [ -d "$root/build" ] &&
        [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; then
        return
    fi
    echo "Setting up $venv; the first time takes a minute or two." >&2
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        "$python" -m venv --clear "$venv" >&2 </dev/null ||
            fail "could not create $venv; on Debian or Ubuntu, install python3-venv and python3-dev"
    fi
    rm -rf "$root/build" "$venv"/installed-*
    (cd "$root" && "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
        --constraint constraints.txt --editable ".${1:+[$1]}" --config-settings editable_mode=strict) \
        >&2 </dev/null || fail "the install failed; pip's message is above"
    echo "$wanted" >"$venv/installed-base"
    echo "$wanted" >"$stamp"
}

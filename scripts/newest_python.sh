#!/usr/bin/env bash
# Prints the path of the newest Python 3 that is on PATH or installed by pyenv, and can make virtual environments.
set -uo pipefail
shopt -s nullglob
for python in $(compgen -c python3 | grep -E '^python3(\.[0-9]+)?$' | sort -u) \
    "${PYENV_ROOT:-$HOME/.pyenv}"/versions/*/bin/python3; do
    "$python" -c 'import ensurepip, sys; print(sys.hexversion, sys.executable)' 2>/dev/null
done | sort -n | tail -n 1 | cut -d ' ' -f 2-

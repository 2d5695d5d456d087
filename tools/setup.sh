# shellcheck shell=bash
# First-run set-up, sourced by ./gr-icpm, which defines $root, $venv and the stamps.

# Companion's window needs GTK, which Debian's gnuradio only recommends. Without QtSvg, which
# Matplotlib 3.11 imports, GNU Radio's windows warn that Matplotlib is missing.
run_packages=(gnuradio python3-venv gir1.2-gtk-3.0 python3-pyqt5.qtsvg)
# What the tests need beyond that: the CMake install and the Debian package, Companion on a virtual
# screen, and a compiler for the SoapySDR test driver.
test_packages=(gnuradio-dev cmake make g++ git libsoapysdr-dev python3-numba python3-rich
    python3-scipy python3-cryptominisat python3-pip xvfb xauth gir1.2-gtk-3.0
    python3-pyqt5.qtsvg)

imports="from gnuradio import gr; import icpm, numba, scipy.special"

say() { echo "gr-icpm: $*"; }
fail() { say "$*"; exit 1; }

# Prints the Python that can import GNU Radio. The one on PATH is often another.
gnuradio_python() {
    local candidates=() candidate grcc
    if [ -n "${ICPM_PYTHON:-}" ]; then
        candidates=("$ICPM_PYTHON")
    else
        if grcc=$(command -v grcc); then
            candidates+=("$(sed -n '1{s/^#! *//; s/^.*\/env  *//; s/ .*//; p}' "$grcc")")
        fi
        candidates+=(python3 /usr/bin/python3 /usr/local/bin/python3)
    fi
    for candidate in "${candidates[@]}"; do
        if (cd / && "$candidate" -c 'from gnuradio import gr' 2>/dev/null); then
            command -v "$candidate"
            return
        fi
    done
    return 1
}

install_packages() {
    local admin=()
    command -v apt-get >/dev/null ||
        fail "there is no apt here. Install your system's equivalent of: $*. Then run this again" \
            "(set ICPM_PYTHON if GNU Radio 3.10 lives in a Python that is not on PATH)."
    if [ "$(id -u)" != 0 ]; then
        command -v sudo >/dev/null || fail "ask an administrator to run: apt-get install $*"
        admin=(sudo)
    fi
    say "installing with ${admin[*]:+sudo }apt-get: $*"
    local apt=("${admin[@]}" env DEBIAN_FRONTEND=noninteractive)
    # An interrupted apt-get leaves packages unconfigured and refuses to go on until this is run.
    "${apt[@]}" dpkg --configure -a >>"$log" 2>&1 || true
    "${apt[@]}" apt-get update >>"$log" 2>&1 || say "apt-get update failed; using the old lists"
    # From Debian 13 on, some of Companion's toolbar icons are in a package of their own.
    local icons=adwaita-icon-theme-legacy
    if [[ " $* " == *" gir1.2-gtk-3.0 "* ]] && apt-cache show "$icons" >/dev/null 2>&1; then
        set -- "$@" "$icons"
    fi
    logged "${apt[@]}" apt-get install -y -o DPkg::Lock::Timeout=120 --no-install-recommends "$@"
}

logged() {
    "$@" >>"$log" 2>&1 && return
    tail -n 15 "$log"
    fail "this step failed: $*. The full log is $log. Mend the cause and run this again."
}

install_system_packages() {
    local missing=() python package
    if ! python=$(gnuradio_python); then
        [ -z "${ICPM_PYTHON:-}" ] || fail "ICPM_PYTHON=$ICPM_PYTHON cannot import GNU Radio."
        missing+=("${run_packages[@]}")
    elif ! "$python" -c 'import ensurepip' 2>/dev/null; then
        missing+=(python3-venv)
    fi
    if [ "$1" = test ] && command -v dpkg-query >/dev/null; then
        for package in "${test_packages[@]}"; do
            [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
                missing+=("$package")
        done
    fi
    [ ${#missing[@]} -eq 0 ] || install_packages "${missing[@]}"
}

# An environment serves only in its own folder, on the Python and the NumPy that it was made for.
foundation() {
    echo "$root"
    (cd / && "$1" -c 'import sys, numpy; print(sys.base_prefix, sys.version_info[:2], numpy.__version__)')
}
is_intact() { [ -x "$venv/bin/python" ] && foundation "$1" | cmp -s - "$venv/intact"; }

# Notes what the launcher must watch, to learn of an upgrade of the system without starting Python.
record_system() {
    (cd / && "$1" -c 'import sys, numpy.version
from gnuradio.gr import gr_python
print(sys.executable, numpy.version.__file__, gr_python.__file__, sep="\n")') >"$venv/system.files"
    system_sums >"$venv/system.sums"
}

install_python_packages() {
    local python=$2 target=$root numpy
    # Without its marker the folder was cut off while pip was writing, and cannot be trusted.
    if ! is_intact "$python"; then
        say "making $venv from $python"
        logged "$python" -m venv --clear --system-site-packages "$venv"
        find "$root/python" -name '*.nb[ic]' -delete
    fi
    rm -f "$venv/intact" "$venv"/*.ready
    numpy=$("$python" -c 'import numpy; print(numpy.__version__)')
    [ "$1" = test ] && target="${root}[test]"
    say "installing Python packages, with NumPy held at GNU Radio's $numpy (about a minute)"
    # This takes the newest Numba that suits the NumPy: an old one may not know the processor.
    logged "$venv/bin/python" -m pip install --prefer-binary --upgrade \
        --editable "$target" "numpy==$numpy" numba
    logged "$venv/bin/python" -c "$imports"
    foundation "$python" >"$venv/intact"
    if [ "$1" = test ]; then
        # The tests of the pip install work offline, with GNU Radio's NumPy and with NumPy 2.
        say "downloading the wheels that the install tests use"
        local download=("$venv/bin/python" -m pip download --prefer-binary --dest "$venv/wheels")
        logged "${download[@]}" "$root" "numpy==$numpy"
        logged "${download[@]}" "$root" "numpy>=2" hatchling
        # Only mypy reads this NumPy (see pyproject.toml), so it need not suit this Python.
        logged "$venv/bin/python" -m pip install --upgrade --target "$venv/stubs" --no-compile \
            --only-binary :all: --python-version 3.11 numpy==1.24.2
    fi
}

compile_kernels() {
    say "compiling the kernels (a few minutes, once)"
    clear_stale_kernels
    touch "$venv/kernels.checked"
    # What does work stays of use, and the doctor must be there to be asked.
    "$venv/bin/python" "$root/apps/gr-icpm" doctor --compile >>"$log" 2>&1 ||
        say "not all is well; to see what, run: ./gr-icpm doctor --compile"
}

set_up() {
    [ -w "$root" ] || fail "cannot write $venv. Copy the checkout to a folder of your own."
    if command -v flock >/dev/null; then
        exec 9>"$root/.venv.lock"
        flock 9
        ready "$1" && return
    fi
    log=$(mktemp -t gr-icpm-setup.XXXXXX)
    install_system_packages "$1"
    local python
    python=$(gnuradio_python) ||
        fail "no Python here imports GNU Radio. If pip has put NumPy 2 over the system's," \
            "remove it (pip uninstall numpy); otherwise set ICPM_PYTHON to the right Python."
    # Most upgrades of the system leave the environment working, and then need no network.
    if has_recipe "$1" && is_intact "$python" && "$venv/bin/python" -c "$imports" 2>>"$log"; then
        record_system "$python"
    else
        install_python_packages "$1" "$python"
        compile_kernels
        record_system "$python"
        recipe >"$venv/run.ready"
        recipe >"$venv/$1.ready"
    fi
    rm -f "$log"
    say "ready"
}

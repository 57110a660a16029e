# Sourced by scripts/run and scripts/test: installs whatever is missing, and nothing else.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv
PATH=$PATH:/usr/sbin:/sbin

fail() {
    echo "twinrack: $*" >&2
    exit 1
}

# Each argument is PROBE:PACKAGE, where the probe is a program, or a path that the package brings.
need_packages() {
    local missing=() pair sudo=()
    for pair in "$@"; do
        command -v "${pair%%:*}" >/dev/null || [ -e "${pair%%:*}" ] || missing+=("${pair##*:}")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    command -v apt-get >/dev/null || fail "install what Debian calls ${missing[*]}, and run this again"
    if [ "$(id -u)" != 0 ]; then
        command -v sudo >/dev/null || fail "as root, run 'apt install ${missing[*]}', and run this again"
        sudo=(sudo)
    fi
    echo "Installing ${missing[*]}" >&2
    "${sudo[@]}" apt-get update -qq >&2 || true
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2 ||
        fail "could not install: as root, run 'apt install ${missing[*]}', and run this again"
}

# Makes .venv hold this checkout and the pinned releases of requirements/$1.lock.
need_python() {
    local lock=$root/requirements/$1.lock stamp=$venv/.$1.stamp wanted
    wanted=$({ echo "$root"; cat "$lock" "$root/pyproject.toml"; } | sha256sum)
    if ! "$venv/bin/python" -c 'import pip' 2>/dev/null; then
        need_packages python3:python3
        python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' || fail "python3 must be 3.11 or later"
        python3 -c 'import ensurepip' 2>/dev/null || need_packages /nonexistent:python3-venv
        python3 -m venv --clear "$venv"
    fi
    [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ] || return 0
    echo "Installing Python packages into .venv" >&2
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --requirement "$lock" >&2
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-deps --editable "$root" >&2
    echo "$wanted" >"$stamp"
}

servers=(mariadbd:mariadb-server-core mariadb:mariadb-client-core mosquitto:mosquitto)
clients=(mbpoll:mbpoll mosquitto_pub:mosquitto-clients)

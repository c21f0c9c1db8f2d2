#!/usr/bin/env bash
# Builds stand-ins for the public images, from Debian packages and a wheelhouse, and prints the
# lines that name them in .env. It pulls no image and needs no root. See docs/deployment.md.
#
#   DEBIAN_MIRROR  Where the packages come from. The default is the mirror that apt uses.
#   WHEELHOUSE     The folder of wheels. They are fetched from uv's index, unless all are there.
#   TAG            The tag of the images.
set -euo pipefail
exec 3>&1 >&2
cd "$(dirname "$0")/.."
PATH="$PWD/.venv/bin:$PATH:/usr/sbin"

suite=bookworm python=3.11 platform=$(uname -m)-manylinux_2_36
wheelhouse=${WHEELHOUSE:-build/wheelhouse}
servers_image=gridfare-stand-in-servers:${TAG:-latest}
python_image=gridfare-stand-in-python:${TAG:-latest}

fail() { echo "stand-ins.sh: $*"; exit 1; }

for tool in debootstrap docker dpkg-deb python3 uv; do
    command -v "$tool" >/dev/null || fail "$tool is not installed. See docs/deployment.md."
done
# shellcheck disable=SC2016  # apt expands this.
mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)}
[ -n "$mirror" ] || fail "apt knows no Debian mirror. Run apt-get update, or set DEBIAN_MIRROR."

work=$(mktemp -d)
trap 'wait; rm -rf "$work"' EXIT
umask 022
mkdir -p "$work"/{base/var/lib/dpkg/status.d,servers/var/lib/dpkg/status.d,opt} "$wheelhouse"
libraries=$work/opt/python/lib/python$python/site-packages

# debootstrap chooses, fetches and verifies the packages. They are unpacked and not configured,
# which is many times quicker. status.d is where image scanners look for such packages.
unpack_debian() {
    debootstrap --download-only --variant=minbase \
        --include=ca-certificates,prometheus,python3,redis-server \
        "$suite" "$work/debian" "$mirror" >"$work/log" || fail "$(tail -n 5 "$work/log")"
    local package name root
    for package in "$work"/debian/var/cache/apt/archives/*.deb; do
        name=${package##*/} name=${name%%_*}
        case $name in
            apt | libapt-*) continue ;;
            prometheus | redis-* | libjs-* | node-* | fonts-*) root=$work/servers ;;
            *) root=$work/base ;;
        esac
        dpkg-deb --extract "$package" "$root"
        dpkg-deb --field "$package" >"$root/var/lib/dpkg/status.d/$name"
    done
    rm -rf "$work"/{base,servers}/usr/share/{info,locale,man}
}

# What the packages' scripts would have done, with the users that the public images have.
configure_debian() (
    cd "$work/base"
    { cat usr/share/base-passwd/passwd.master; echo 'redis:*:999:999::/data:/bin/false'; } >etc/passwd
    { cat usr/share/base-passwd/group.master; echo 'redis:*:999:'; } >etc/group
    cat usr/share/ca-certificates/mozilla/*.crt >etc/ssl/certs/ca-certificates.crt
    chmod 1777 tmp
)

import_servers() {
    local archive=$work/servers.tar
    mkdir "$work/data" "$work/prometheus"
    cp -al "$work/base/." "$work/servers"
    tar -cf "$archive" --owner=0 --group=0 -C "$work/servers" .
    tar -rf "$archive" --numeric-owner --owner=999 --group=999 -C "$work" ./data
    tar -rf "$archive" --numeric-owner --owner=65534 --group=65534 -C "$work" ./prometheus
    docker import "$archive" "$servers_image"
}

unpack_wheels() {
    local wanted=(-r pyproject.toml --extra s3 -r "$work/tools.txt" -c requirements.lock)
    local target=(--python python3 --python-version "$python" --only-binary :all:)
    target+=(--python-platform "$platform")
    local install=(uv pip install -q --no-cache --no-index --find-links "$wheelhouse")
    install+=("${target[@]}" "${wanted[@]}" --target "$libraries")
    printf '%s\n' hatchling pip==25.3 >"$work/tools.txt"
    if ! "${install[@]}" 2>/dev/null; then
        # uv finds the wheels, which is much quicker, and pip saves them, which uv cannot.
        uv pip compile -q pyproject.toml "$work/tools.txt" --extra s3 -c requirements.lock \
            "${target[@]}" -o "$work/pylock.toml"
        python3 -c 'import sys, tomllib
for package in tomllib.load(sys.stdin.buffer)["packages"]:
    print(package["wheels"][0]["url"])' <"$work/pylock.toml" >"$work/wheels.txt"
        python3 -m pip download -q --no-deps --only-binary :all: --python-version "$python" \
            -r "$work/wheels.txt" -d "$wheelhouse"
        "${install[@]}"
    fi
    # The libraries' own tests are half of their files. NumPy imports from some of its own.
    find "$libraries" -path "$libraries/numpy" -prune -o -name tests -type d -prune -exec rm -r {} +
    rm -rf "${libraries:?}/bin"
}

# Bytecode is compiled here, since the containers' file systems are read-only.
import_python() {
    docker run --rm --network none --user "$(id -u):$(id -g)" --volume "$work/opt:/opt:z" \
        --volume "$work/base/usr/lib/python$python:/usr/lib/python$python:z" "$servers_image" \
        sh -ec "python3 -m venv --without-pip /opt/python
                python3 -W ignore -m compileall -q -j 0 /usr/lib/python$python /opt/python/lib"
    tar -c --owner=0 --group=0 -C "$work/base" . -C "$work" ./opt | docker import \
        --change 'ENV PATH=/opt/python/bin:/usr/sbin:/usr/bin:/sbin:/bin PIP_NO_INDEX=1' \
        - "$python_image"
}

echo "Fetching Debian's packages and the wheels"
unpack_wheels &
wheels=$!
unpack_debian
configure_debian
echo "Building $servers_image"
import_servers
wait "$wheels"
echo "Building $python_image"
import_python

printf '%s\n' "PYTHON_IMAGE=$python_image" "REDIS_IMAGE=$servers_image" \
    "PROMETHEUS_IMAGE=$servers_image" >&3

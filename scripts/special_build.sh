# shellcheck shell=sh
# Sourced by the scripts that build the kernels in a special way. They set $root, and go on in a temporary folder.

. "$root/scripts/environment.sh"
prepare_environment dev
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
python="$venv/bin/python"
pip="$python -m pip --quiet --disable-pip-version-check"

# A copy, so that the checkout's own build stays as it is.
mkdir "$work/source"
(cd "$root" && cp -R ./*.py py.typed pyproject.toml README.md LICENSE configs pipeline stages "$work/source")
find "$work/source" -name '*.so' -delete
cd "$work"

# Usage: build [VARIABLE=VALUE ...]
build() {
    rm -rf "$work/source/build" "$work"/site/lumalift* "$work/site/bin"
    env LUMALIFT_REQUIRE_KERNELS=1 "$@" $pip install --no-deps --target "$work/site" "$work/source" ||
        fail "the C extension did not build with $*"
}

# Usage: fetch_tools PACKAGE...
fetch_tools() {
    $pip install --target "$work/tools" --no-compile --constraint "$root/constraints.txt" "$@"
    clang="$work/tools/ziglang/zig cc"
}

# Debian's arm64 Python, unpacked in a folder with package lists of its own.
fetch_arm_python() {
    mkdir -p "$work/apt/lists/partial" "$work/apt/archives/partial"
    : >"$work/apt/status"
    apt="apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User=$(id -un)"
    apt="$apt -o Dir::State=$work/apt -o Dir::State::status=$work/apt/status -o Dir::Cache=$work/apt"
    $apt update
    $apt install --download-only --no-install-recommends python3.11 libpython3.11-dev libstdc++6
    for package in "$work"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$work/arm"; done
    $pip install --target "$work/site" --python-version 3.11 --platform manylinux_2_28_aarch64 \
        --only-binary :all: --constraint "$root/constraints.txt" numpy pytest
}

# Usage: build_for_arm gcc | clang
build_for_arm() {
    compiler=aarch64-linux-gnu-gcc
    if [ "$1" = clang ]; then
        fetch_tools ziglang
        compiler="$clang -target aarch64-linux-gnu -mcpu=apple_m1"
    fi
    fetch_arm_python
    build CC="$compiler" LDSHARED="$compiler -shared" \
        CFLAGS="-I$work/arm/usr/include/python3.11 -idirafter $work/arm/usr/include"
}

arm_python() {
    qemu-aarch64 -L "$work/arm" "$work/arm/usr/bin/python3.11" "$@"
}

# shellcheck shell=bash
# Sourced by the other scripts. `need_packages NAME...` installs the Debian packages that are
# missing, as root or through sudo, or on macOS their equivalents from Homebrew. Where it cannot, it
# says what is needed. macOS has bash 3.2, which this file, scripts/demo and scripts/test must suit.

BUILD_PACKAGES=(gcc libc6-dev binutils meson ninja-build pkg-config liblz4-dev libxxhash-dev)

# Fetches apt's lists if it has none, as in a fresh container. What reads them reports their lack.
need_package_lists() {
    command -v apt-cache >/dev/null || return 0
    [ -z "$(apt-cache dumpavail 2>/dev/null | head -c 1)" ] || return 0
    if [ "$(id -u)" = 0 ]; then
        apt-get update -qq >&2
    elif command -v sudo >/dev/null; then
        sudo apt-get update -qq >&2
    fi
}

# Prints Homebrew's name for a Debian package, or nothing if macOS and its compiler bring the same.
homebrew_name() {
    case $1 in
    gcc | libc6-dev | binutils | python3 | wamerican-huge) ;;
    ninja-build) echo ninja ;;
    pkg-config) echo pkgconf ;;
    liblz4-dev) echo lz4 ;;
    libxxhash-dev) echo xxhash ;;
    libcmocka-dev) echo cmocka ;;
    libcsv-dev) echo libcsv ;;
    meson) echo meson ;;
    *) echo "This step needs Linux, for $1." >&2 && false ;;
    esac
}

need_homebrew_packages() {
    local name formula prefix
    for name in "$@"; do
        formula=$(homebrew_name "$name") || return 1
        [ -z "$formula" ] || brew list "$formula" >/dev/null 2>&1 || brew install "$formula" >&2
    done
    # libcsv has no file for pkg-config, and the compiler need not search Homebrew's folders.
    prefix=$(brew --prefix)
    export CPATH=$prefix/include${CPATH:+:$CPATH} LIBRARY_PATH=$prefix/lib${LIBRARY_PATH:+:$LIBRARY_PATH}
}

need_packages() {
    if [ "$(uname)" = Darwin ] && command -v brew >/dev/null; then
        need_homebrew_packages "$@"
        return
    fi
    if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
        echo "This is not Debian. If the next step fails, install the equivalents of: $*" >&2
        return 0
    fi
    local name missing=() as_root=()
    for name in "$@"; do
        dpkg-query -W -f '${db:Status-Status}\n' "$name" 2>/dev/null | grep -qx installed ||
            missing+=("$name")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ "$(id -u)" != 0 ]; then
        if ! command -v sudo >/dev/null; then
            echo "Missing packages. As root, run: apt-get install ${missing[*]}" >&2
            return 1
        fi
        as_root=(sudo)
    fi
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# Debian 12's Node is too old, so where there is none, conda-forge's is put on the path.
need_node() {
    ! node -e 'process.exit(+(parseInt(process.versions.node) < 20))' 2>/dev/null || return 0
    if ! command -v micromamba >/dev/null; then
        echo "Install Node 20 or later, with npm." >&2
        return 1
    fi
    [ -x build-node/bin/npm ] || micromamba create --yes --quiet --prefix "$PWD/build-node" \
        --override-channels --channel conda-forge nodejs=22 >&2
    PATH=$PWD/build-node/bin:$PATH
}

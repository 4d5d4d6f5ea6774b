# shellcheck shell=bash
# Sourced by the scripts that share build directories, so that they agree on the options.

# configure DIRECTORY OPTION...: sets up a build directory, unless it is set up already.
configure() {
    local directory=$1
    shift
    [ ! -e "$directory/build.ninja" ] || return 0
    echo "Setting up $directory" >&2
    meson setup "$directory" "$@" >/dev/null || { cat "$directory/meson-logs/meson-log.txt"; false; }
}

# configure_sanitized DIRECTORY SANITIZERS
configure_sanitized() {
    configure "$1" -Db_sanitize="$2" -Db_lundef=false -Ddebug=true -Doptimization=1 \
        -Dc_args=-fno-sanitize-recover=all -Dassertions=costly -Dbench=disabled
}

# Prints the folder that holds node_api.h. Call need_node first.
node_headers() {
    echo "$(dirname "$(realpath "$(command -v node)")")/../include/node"
}

# Sets up build-all, which has every part. It is a release build, so its libraries and programs are
# the ones that users get. Source packages.sh first.
configure_all() {
    need_packages "${BUILD_PACKAGES[@]}" g++ python3 python3-dev libcmocka-dev libcsv-dev \
        libleveldb-dev lmdb-utils ieee-data unicode-data zsh default-jdk-headless man-db \
        libnats-dev nats-server openssl libbenchmark-dev librocksdb-dev liblmdb-dev libtbb-dev
    need_node
    configure build-all -Dauto_features=enabled -Dnode_headers="$(node_headers)"
}

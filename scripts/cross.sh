# shellcheck shell=bash
# Sourced, after packages.sh, by the scripts that build for another platform.
#
# Debian has LZ4, cmocka and libcsv for no such platform without a change to the system, so they are
# built from Debian's sources.

# Unpacks those sources, once, and sets `sources` to their directory. apt keeps its lists for that apart.
fetch_sources() {
    sources=$PWD/build-sources
    [ ! -e "$sources/fetched" ] || return 0
    need_packages xz-utils
    need_package_lists
    rm -rf "$sources"
    mkdir -p "$sources/lists/partial"
    (
        cd "$sources"
        apt-get indextargets --no-release-info --format 'deb-src $(REPO_URI) $(RELEASE) $(COMPONENT)' 'Identifier: Packages' |
            grep -E ' [a-z]+ main$' | grep -v nodistro | sort -u >sources.list
        apt=(apt-get -qq -o "Dir::Etc::SourceList=$PWD/sources.list" -o Dir::Etc::SourceParts=-
            -o "Dir::State::Lists=$PWD/lists" -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache=
            -o "APT::Sandbox::User=$(id -un)")
        "${apt[@]}" update
        "${apt[@]}" source --download-only lz4 cmocka libcsv xxhash
        for archive in ./*.orig.tar.?z; do tar -xf "$archive"; done
        touch fetched
    )
}

# Puts zig on the path, which brings a compiler, a linker and the C library's headers for each target.
# Meson knows zig's linker from release 1.6 on, so a later Meson than Debian 12's comes with it.
need_zig() {
    if ! command -v micromamba >/dev/null; then
        command -v zig >/dev/null || { echo "Install zig 0.15 and Meson 1.6 or later." >&2 && false; }
        return
    fi
    if [ ! -d build-zig/alone ]; then
        rm -rf build-zig
        micromamba create --yes --quiet --prefix "$PWD/build-zig" \
            --override-channels --channel conda-forge 'zig=0.15' 'meson>=1.6' >&2
        mkdir build-zig/alone # The rest of that environment must not shadow the system's tools.
        ln -s ../bin/{zig,meson} build-zig/alone
    fi
    PATH=$PWD/build-zig/alone:$PATH
}

# The functions below work in the directory `work`, with the commands `compiler` and `archiver`.

# library NAME VERSION ARCHIVE [ARGUMENTS OF THE COMPILER]
library() (
    cd "$work"
    printf 'Name: %s\nDescription: For a cross build\nVersion: %s\nCflags: -isystem %s\nLibs: %s\n' \
        "$1" "$2" "$work/include" "${3:+$work/$3}" >"$1.pc"
    [ -z "$3" ] || { $compiler -O3 -DNDEBUG -fPIC -w -Iinclude -c "${@:4}" && $archiver rcs "$3" ./*.o && rm ./*.o; }
)

# Empties the directory, and builds what the engine needs there. A shared library hides this LZ4.
build_dependencies() {
    fetch_sources
    rm -rf "$work"
    mkdir -p "$work/include"
    cp "$sources"/lz4-*/lib/lz4.h "$sources"/xxHash-*/xxhash.h "$work/include"
    library libxxhash 0.8.0 ''
    library liblz4 1.9 liblz4.a -fvisibility=hidden -DLZ4LIB_VISIBILITY= "$sources"/lz4-*/lib/lz4.c
}

build_cmocka() {
    cp "$sources"/cmocka-*/include/cmocka.h "$work/include"
    library cmocka 1.1 libcmocka.a -UNDEBUG -I "$sources"/cmocka-*/include "$sources"/cmocka-*/src/cmocka.c \
        -DHAVE_{INTTYPES_H,SIGNAL_H,STRINGS_H,STRSIGNAL,SIGLONGJMP,GCC_THREAD_LOCAL_STORAGE} "$@"
}

# The stable ABI is the same on every 64-bit system, so this machine's headers of Python serve them all.
copy_python_headers() {
    cp -r /usr/include/python3.11 "$work/python"
    cp "/usr/include/$(gcc -dumpmachine)/python3.11/pyconfig.h" "$work/python"
}

# Writes the words of a command as a Meson array.
meson_array() {
    # shellcheck disable=SC2086
    printf "[%s]" "$(printf "'%s', " $1)"
}

# write_cross_file SYSTEM CPU_FAMILY [LINE FOR THE BINARIES...]
write_cross_file() {
    cat >"$work/cross.ini" <<END
[binaries]
c = $(meson_array "$compiler")
ar = $(meson_array "$archiver")
pkgconfig = 'pkg-config'
pkg-config = 'pkg-config'
$(printf '%s\n' "${@:3}")

[properties]
pkg_config_libdir = '$work'

[host_machine]
system = '$1'
cpu_family = '$2'
cpu = '$2'
endian = 'little'
END
}

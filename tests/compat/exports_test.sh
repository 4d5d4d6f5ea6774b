#!/bin/sh
# Usage: exports_test.sh LIBRARY HEADER CC...
# The library exports LevelDB's 68 functions, with LevelDB's prototypes, and nothing else.
set -eu
library=$1
header=$2
shift 2

theirs=$(echo '#include <leveldb/c.h>' | "$@" -E -x c - 2>/dev/null) || exit 77
"$@" -fsyntax-only -include leveldb/c.h -x c "$header"

declared=$(echo "$theirs" | grep -o 'leveldb_[a-z_]*(' | tr -d '(' | sort)
exported=$(nm -D --defined-only "$library" | cut -d ' ' -f 3 | sort)
if [ "$exported" != "$declared" ] || [ "$(echo "$exported" | wc -l)" -ne 68 ]; then
    printf '%s\n' "only declared, or only exported:" >&2
    printf '%s\n%s\n' "$declared" "$exported" | sort | uniq -u >&2
    exit 1
fi

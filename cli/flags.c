#include "flags.h"

#include <stddef.h>

const flag flags[FLAG_COUNT] = {
    [FLAG_TTL] = {"ttl", "SECONDS", "let the entry expire after this time"},
    [FLAG_FROM] = {"from", "KEY", "the range begins with this key"},
    [FLAG_TO] = {"to", "KEY", "the range ends before this key"},
    [FLAG_PREFIX] = {"prefix", "BYTES", "the range is the keys that begin with these bytes"},
    [FLAG_REVERSE] = {"reverse", NULL, "go from the last key to the first"},
    [FLAG_LIMIT] = {"limit", "N", "print at most N entries"},
    [FLAG_KEYS] = {"keys", NULL, "print the keys alone"},
    [FLAG_KEY] = {"key", "COLUMN", "the column of keys: a header name, or a number from 1"},
    [FLAG_VALUE] = {"value", "COLUMN", "the column of values"},
    [FLAG_HEADER] = {"header", NULL, "skip the header; naming a column implies this"},
    [FLAG_SEPARATOR] = {"separator", "C", "one character or 'tab'; otherwise it is detected"},
    [FLAG_ENCODING] = {"encoding", "NAME", "of a file that is not UTF-8, such as windows-1252"},
    [FLAG_JSON] = {"json", NULL, "print one JSON object"},
    [FLAG_PROMETHEUS] = {"prometheus", NULL, "print metrics in Prometheus's text format"},
    [FLAG_HEX] = {"hex", NULL, "take and print keys and values in hex"},
    [FLAG_MEMTABLE_SIZE] = {"memtable-size", "SIZE", "from 4K to 4G; the default is 32M"},
    [FLAG_HELP] = {"help", NULL, "print help"},
    [FLAG_VERSION] = {"version", NULL, "print the version"},
};

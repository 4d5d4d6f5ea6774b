#include "flags.h"

#include <stddef.h>

const flag flags[FLAG_COUNT] = {
    [FLAG_TTL] = {"ttl", "SECONDS", "let the entry expire after this time"},
    [FLAG_FILE] = {"file", "FILE", "take the value from this file; - is standard input"},
    [FLAG_RAW] = {"raw", NULL, "print the value's bytes alone, with no newline"},
    [FLAG_FROM] = {"from", "KEY", "the range begins with this key"},
    [FLAG_TO] = {"to", "KEY", "the range ends before this key"},
    [FLAG_PREFIX] = {"prefix", "BYTES", "the range is the keys that begin with these bytes"},
    [FLAG_ALL] = {"all", NULL, "delete every key, without a question or a warning"},
    [FLAG_REVERSE] = {"reverse", NULL, "go from the last key to the first"},
    [FLAG_LIMIT] = {"limit", "N", "print at most N entries"},
    [FLAG_KEYS] = {"keys", NULL, "print the keys alone"},
    [FLAG_KEY] = {"key", "COLUMN", "the column of keys: a header name, or a number from 1"},
    [FLAG_VALUE] = {"value", "COLUMN", "the column of values"},
    [FLAG_HEADER] = {"header", NULL, "skip the header; naming a column implies this"},
    [FLAG_SEPARATOR] = {"separator", "C", "one character or 'tab'"},
    [FLAG_DEPTH] = {"depth", "N", "a prefix has up to N separators; the default is 1"},
    [FLAG_ENCODING] = {"encoding", "NAME", "of a file that is not UTF-8, such as windows-1252"},
    [FLAG_COMMENT] = {"comment", "C", "pass over lines that begin with this character"},
    [FLAG_NO_QUOTING] = {"no-quoting", NULL, "take quotes as text"},
    [FLAG_SINCE] = {"since", "PREVIOUS", "link the tables that this earlier backup holds"},
    [FLAG_TAR] = {"tar", "FILE", "write a tar archive; - is standard output"},
    [FLAG_JSON] = {"json", NULL, "print JSON, one object a line"},
    [FLAG_PROMETHEUS] = {"prometheus", NULL, "print metrics in Prometheus's text format"},
    [FLAG_WAIT] = {"wait", "SECONDS", "wait this long for another writer to finish"},
    [FLAG_HEX] = {"hex", NULL, "take and print keys and values in hex"},
    [FLAG_MEMTABLE_SIZE] = {"memtable-size", "SIZE", "from 4K to 4G; the default is 32M"},
    [FLAG_HELP] = {"help", NULL, "print help"},
    [FLAG_VERSION] = {"version", NULL, "print the version"},
};

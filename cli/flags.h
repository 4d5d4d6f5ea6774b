/* The flags that commands choose from. */
#ifndef CLI_FLAGS_H
#define CLI_FLAGS_H

typedef enum {
    FLAG_TTL,
    FLAG_FILE,
    FLAG_RAW,
    FLAG_FROM,
    FLAG_TO,
    FLAG_PREFIX,
    FLAG_ALL,
    FLAG_REVERSE,
    FLAG_LIMIT,
    FLAG_KEYS,
    FLAG_KEY,
    FLAG_VALUE,
    FLAG_HEADER,
    FLAG_SEPARATOR,
    FLAG_DEPTH,
    FLAG_ENCODING,
    FLAG_COMMENT,
    FLAG_NO_QUOTING,
    FLAG_SINCE,
    FLAG_TAR,
    FLAG_JSON,
    FLAG_PROMETHEUS,
    FLAG_WAIT,
    FLAG_HEX,
    FLAG_MEMTABLE_SIZE,
    FLAG_HELP,
    FLAG_VERSION,
    FLAG_COUNT
} flag_id;

/* Sets of flags. */
#define FLAG(id) (1U << (unsigned)(id))
#define RANGE_FLAGS (FLAG(FLAG_FROM) | FLAG(FLAG_TO) | FLAG(FLAG_PREFIX))
#define COMMON_FLAGS                                                                               \
    (FLAG(FLAG_HEX) | FLAG(FLAG_MEMTABLE_SIZE) | FLAG(FLAG_HELP) | FLAG(FLAG_VERSION))

typedef struct {
    const char *name;     /* without the two dashes */
    const char *argument; /* what it takes, or NULL for a switch */
    const char *meaning;
} flag;

extern const flag flags[FLAG_COUNT];

#endif

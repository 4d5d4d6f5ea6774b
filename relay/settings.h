/* The relay's command line. */
#ifndef RELAY_SETTINGS_H
#define RELAY_SETTINGS_H

#include "try.h"

enum { SERVERS_MAX = 16, STREAM_NAME_MAX = 128 };

enum role { ROLE_HELP, ROLE_VERSION, ROLE_PUBLISH, ROLE_FOLLOW, ROLE_LAG };

struct settings {
    enum role role;
    const char *path, *stream;
    char *servers[SERVERS_MAX]; /* may hold passwords, so they are never printed */
    int server_count;
    bool has_tls_url;
    int64_t replicas; /* 0 if not given */
    bool once;
    uint64_t patience_s; /* how long to wait for the server; used only with `once` */
};

/* The settings point into the arguments. A --server argument that holds credentials is erased, so
 * that the process list does not show them. Call settings_free() even after a failure. */
outcome settings_parse(struct settings *settings, int count, char **arguments);
void settings_free(struct settings *settings);

void settings_print_help(void);

#endif

/* The parts of LevelDB's API that need no database: the allocator, the test directory and the
 * version. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "leveldb_api.h"

/* The release of LevelDB whose API this is. */
enum { MAJOR_VERSION = 1, MINOR_VERSION = 23 };

leveldb_env_t *leveldb_create_default_env(void)
{
    return malloc(1); /* there is one environment, so the handle holds nothing */
}

void leveldb_env_destroy(leveldb_env_t *env)
{
    free(env);
}

char *leveldb_env_get_test_directory(leveldb_env_t *env)
{
    (void)env;
    const char *chosen = secure_getenv("TEST_TMPDIR");
    char *path = NULL;
    if (chosen != NULL && *chosen != '\0')
        path = strdup(chosen);
    else if (asprintf(&path, "/tmp/leveldbtest-%u", (unsigned)geteuid()) < 0)
        path = NULL;
    if (path != NULL && mkdir(path, 0775) != 0 && errno != EEXIST) {
        free(path);
        return NULL;
    }
    return path;
}

void leveldb_free(void *memory)
{
    free(memory);
}

int leveldb_major_version(void)
{
    return MAJOR_VERSION;
}

int leveldb_minor_version(void)
{
    return MINOR_VERSION;
}

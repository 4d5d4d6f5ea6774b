#include "commands/leveldb_library.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The least that LevelDB allows. It maps each open table, and one pass needs few at a time. */
enum { MAX_OPEN_FILES = 74 };

leveldb_functions leveldb;

/* Upstream's name, Debian's, and whatever the development package points at. */
static const char *const names[] = {"libleveldb.so.1", "libleveldb.so.1d", "libleveldb.so"};

typedef struct {
    int flags;
    char why_not[2 * PATH_MAX];
} search;

/* Skipstone's drop-in goes by the same names, and would read and write Skipstone's files. */
static void *open_unless_drop_in(search *state, const char *path)
{
    void *library = dlopen(path, state->flags);
    if (!library) {
        if (state->why_not[0] == '\0')
            (void)snprintf(state->why_not, sizeof state->why_not, "%s", dlerror());
        return NULL;
    }
    if (!dlsym(library, "skipstone_drop_in"))
        return library;
    (void)snprintf(state->why_not, sizeof state->why_not, "%s is Skipstone's drop-in", path);
    (void)dlclose(library); /* it does no harm if it stays */
    return NULL;
}

/* An empty `directory` leaves the search to the loader. */
static void *open_from(search *state, const char *directory)
{
    void *library = NULL;
    for (size_t i = 0; !library && i < sizeof names / sizeof *names; i++) {
        char path[PATH_MAX];
        int size =
            snprintf(path, sizeof path, "%s%s%s", directory, *directory ? "/" : "", names[i]);
        if (size > 0 && (size_t)size < sizeof path)
            library = open_unless_drop_in(state, path);
    }
    return library;
}

/* The loader stops at the first library of a name, so this goes on along its path. */
static void *open_from_search_path(search *state)
{
    void *program = dlopen(NULL, RTLD_LAZY);
    Dl_serinfo sizes;
    if (!program || dlinfo(program, RTLD_DI_SERINFOSIZE, &sizes) != 0)
        return NULL;
    Dl_serinfo *path = malloc(sizes.dls_size);
    if (!path)
        return NULL;
    *path = sizes;
    void *library = NULL;
    if (dlinfo(program, RTLD_DI_SERINFO, path) == 0)
        for (const Dl_serpath *at = path->dls_serpath;
             !library && at < path->dls_serpath + path->dls_cnt; at++)
            library = open_from(state, at->dls_name);
    free(path);
    return library;
}

static void *open_library(search *state)
{
    /* LevelDB's calls to itself must not bind to a drop-in that was preloaded. */
    state->flags =
        RTLD_NOW | RTLD_LOCAL | (dlsym(RTLD_DEFAULT, "leveldb_open") ? RTLD_DEEPBIND : 0);
    void *library = open_from(state, "");
    if (!library)
        library = open_from_search_path(state);
    /* The loader knows this one only from its cache, which is not on that path. */
    return library ? library : open_from(state, "/usr/local/lib");
}

/* The library is never unloaded, because its background thread never ends. */
outcome leveldb_library_load(void)
{
    static const struct {
        const char *name;
        void *pointer;
    } functions[] = {
#define LOCATE(name) {"leveldb_" #name, (void *)&leveldb.name},
        LEVELDB_FUNCTIONS(LOCATE)
#undef LOCATE
    };
    search state = {0};
    void *library = open_library(&state);
    if (!library)
        return report_failure("cannot load LevelDB (%s); on Debian, install libleveldb1d",
                              state.why_not);
    for (size_t i = 0; i < sizeof functions / sizeof *functions; i++) {
        void *address = dlsym(library, functions[i].name);
        if (!address)
            return report_failure("the installed LevelDB lacks %s", functions[i].name);
        memcpy(functions[i].pointer, (const void *)&address, sizeof address);
    }
    return DONE;
}

leveldb_t *leveldb_library_open(const char *path, bool create, char **error)
{
    leveldb_options_t *options = leveldb.options_create();
    leveldb.options_set_create_if_missing(options, create);
    leveldb.options_set_paranoid_checks(options, true);
    leveldb.options_set_max_open_files(options, MAX_OPEN_FILES);
    leveldb_t *db = leveldb.open(options, path, error);
    leveldb.options_destroy(options);
    return db;
}

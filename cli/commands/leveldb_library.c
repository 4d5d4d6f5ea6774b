#include "commands/leveldb_library.h"

#include <dlfcn.h>
#include <string.h>

/* The least that LevelDB allows. It maps each open table, and one pass needs few at a time. */
enum { MAX_OPEN_FILES = 74 };

leveldb_functions leveldb;

static void *open_library(void)
{
    /* Upstream's name, Debian's, and whatever the development package points at. */
    static const char *const names[] = {"libleveldb.so.1", "libleveldb.so.1d", "libleveldb.so"};
    void *library = NULL;
    for (size_t i = 0; !library && i < sizeof names / sizeof *names; i++)
        library = dlopen(names[i], RTLD_NOW | RTLD_LOCAL);
    return library;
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
    void *library = open_library();
    if (!library)
        return report_failure("cannot load LevelDB (%s); on Debian, install libleveldb1d",
                              dlerror());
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

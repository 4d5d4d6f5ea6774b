#include "library.h"

#include <dlfcn.h>
#include <link.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The smallest value that LevelDB allows. LevelDB maps each open table, and one scan needs few
 * tables at a time. */
enum { MAX_OPEN_FILES = 74 };

struct real_functions real_leveldb;

#ifdef __GLIBC__

/* Upstream's name, Debian's, and whatever the development package points at. */
static const char *const names[] = {"libleveldb.so.1", "libleveldb.so.1d", "libleveldb.so"};

/* Skipstone's drop-in has the same file names as the real library, but would read and write
 * Skipstone's format. */
static void *open_unless_drop_in(const char *path, struct problem *why_not)
{
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (library == NULL) {
        problem_set(why_not, PROBLEM_UNSUPPORTED, "%s", dlerror());
        return NULL;
    }
    if (dlsym(library, "skipstone_drop_in") == NULL)
        return library;
    problem_clear(why_not);
    problem_set(why_not, PROBLEM_UNSUPPORTED, "%s is Skipstone's drop-in", path);
    (void)dlclose(library); /* it does no harm if it stays */
    return NULL;
}

/* An empty `directory` leaves the search to the loader. */
static void *open_from(const char *directory, struct problem *why_not)
{
    void *library = NULL;
    for (size_t i = 0; library == NULL && i < sizeof names / sizeof *names; i++) {
        char *path = NULL;
        if (asprintf(&path, "%s%s%s", directory, *directory != '\0' ? "/" : "", names[i]) < 0)
            return NULL;
        library = open_unless_drop_in(path, why_not);
        free(path);
    }
    return library;
}

/* The dynamic loader stops at the first library with a given name, which may be the drop-in. So
 * this tries each directory of the loader's search path. */
static void *open_from_search_path(struct problem *why_not)
{
    void *program = dlopen(NULL, RTLD_LAZY);
    Dl_serinfo sizes;
    if (program == NULL || dlinfo(program, RTLD_DI_SERINFOSIZE, &sizes) != 0)
        return NULL;
    Dl_serinfo *path = malloc(sizes.dls_size);
    if (path == NULL)
        return NULL;
    *path = sizes;
    void *library = NULL;
    if (dlinfo(program, RTLD_DI_SERINFO, path) == 0)
        for (const Dl_serpath *at = path->dls_serpath;
             library == NULL && at < path->dls_serpath + path->dls_cnt; at++)
            library = open_from(at->dls_name, why_not);
    free(path);
    return library;
}

/* Reloads `library` in a linker namespace of its own, where its calls to its own functions cannot
 * bind to the drop-in. RTLD_DEEPBIND would prevent that too, but the library would then pass memory
 * from a replacement allocator, such as tcmalloc, to the C library's free(). */
static void *isolate(void *library, struct problem *why_not)
{
    struct link_map *map = NULL;
    void *isolated = dlinfo(library, RTLD_DI_LINKMAP, (void *)&map) == 0
                         ? dlmopen(LM_ID_NEWLM, map->l_name, RTLD_NOW | RTLD_LOCAL)
                         : NULL;
    if (isolated == NULL) {
        problem_clear(why_not);
        problem_set(why_not, PROBLEM_UNSUPPORTED, "%s", dlerror());
    }
    (void)dlclose(library);
    return isolated;
}

static void *open_library(struct problem *why_not)
{
    void *library = open_from("", why_not);
    if (library == NULL)
        library = open_from_search_path(why_not);
    /* The loader finds this directory through its cache, not its search path. */
    if (library == NULL)
        library = open_from("/usr/local/lib", why_not);
    if (library != NULL && dlsym(RTLD_DEFAULT, "leveldb_open") != NULL)
        library = isolate(library, why_not);
    return library;
}

#else

static void *open_library(struct problem *why_not)
{
    problem_set(why_not, PROBLEM_UNSUPPORTED, "that needs the GNU C library's loader");
    return NULL;
}

#endif

static bool find_functions(void *library, struct problem *problem)
{
    static const struct {
        const char *name;
        void *pointer;
    } functions[] = {
#define LOCATE(name) {"leveldb_" #name, (void *)&real_leveldb.name},
        LEVELDB_FUNCTIONS(LOCATE)
#undef LOCATE
    };
    for (size_t i = 0; i < sizeof functions / sizeof *functions; i++) {
        void *address = dlsym(library, functions[i].name);
        if (address == NULL)
            return FAIL_WITH(problem, PROBLEM_UNSUPPORTED, "the installed LevelDB lacks %s",
                             functions[i].name);
        memcpy(functions[i].pointer, (const void *)&address, sizeof address);
    }
    return true;
}

/* The library is never unloaded, because its background thread never ends. */
static bool load(struct problem *problem)
{
    static void *library;
    struct problem why_not = {0};
    if (library == NULL)
        library = open_library(&why_not);
    if (library == NULL)
        problem_set(problem, PROBLEM_UNSUPPORTED,
                    "cannot load LevelDB (%s); on Debian, install libleveldb1d",
                    problem_text(&why_not));
    problem_clear(&why_not);
    return library != NULL && find_functions(library, problem);
}

bool real_leveldb_load(struct problem *problem)
{
    /* Locking and unlocking a default mutex cannot fail, provided that the calls are paired. */
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    static bool loaded;
    (void)pthread_mutex_lock(&mutex);
    if (!loaded)
        loaded = load(problem);
    const bool ok = loaded;
    (void)pthread_mutex_unlock(&mutex);
    return ok;
}

leveldb_options_t *real_leveldb_options(void)
{
    leveldb_options_t *options = real_leveldb.options_create();
    real_leveldb.options_set_paranoid_checks(options, true);
    real_leveldb.options_set_max_open_files(options, MAX_OPEN_FILES);
    return options;
}

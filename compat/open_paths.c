#include "open_paths.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct open_path {
    struct open_path *next;
    const leveldb_t *db;
    char text[];
};

/* Locking and unlocking a default mutex cannot fail, provided that the calls are paired. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static struct open_path *paths;

static void lock_paths(void)
{
    (void)pthread_mutex_lock(&mutex);
}

static void unlock_paths(void)
{
    (void)pthread_mutex_unlock(&mutex);
}

/* A forked child holds none of its parent's locks. */
static void forget_in_child(void)
{
    for (struct open_path *path = paths; path != NULL; path = path->next)
        path->db = NULL;
    unlock_paths();
}

static bool watches_forks;

__attribute__((constructor)) static void watch_forks(void)
{
    watches_forks = pthread_atfork(lock_paths, unlock_paths, forget_in_child) == 0;
}

void open_paths_add(const leveldb_t *db, const char *path)
{
    const size_t size = strlen(path) + 1;
    struct open_path *added = watches_forks ? malloc(sizeof *added + size) : NULL;
    if (added == NULL)
        return;
    added->db = db;
    memcpy(added->text, path, size);
    lock_paths();
    added->next = paths;
    paths = added;
    unlock_paths();
}

void open_paths_remove(const leveldb_t *db)
{
    lock_paths();
    struct open_path **link = &paths;
    while (*link != NULL && (*link)->db != db)
        link = &(*link)->next;
    struct open_path *removed = *link;
    if (removed != NULL)
        *link = removed->next;
    unlock_paths();
    free(removed);
}

bool open_paths_contain(const char *path)
{
    bool found = false;
    lock_paths();
    for (const struct open_path *at = paths; at != NULL && !found; at = at->next)
        found = at->db != NULL && strcmp(at->text, path) == 0;
    unlock_paths();
    return found;
}

#include "instance.h"

#include <assert.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "mutex.h"

/* The lock is never held during a call to the engine. */
static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER;
static struct instance *list;

static struct instance *find_listed(const struct instance *wanted)
{
    struct instance *listed = list;
    while (listed != NULL && (listed->device != wanted->device || listed->inode != wanted->inode))
        listed = listed->next;
    return listed;
}

/* Gives the listed instance of the same directory, with one more user. If there is none, it lists
 * `fresh` and gives that. */
static sks_status join_or_list(struct instance *fresh, bool may_join, struct instance **instance)
{
    sks_status status = SKS_OK;
    lock_mutex(&list_lock);
    struct instance *listed = find_listed(fresh);
    if (listed == NULL) {
        fresh->next = list;
        *instance = list = fresh;
    } else if (listed->users == 0) {
        status = SKS_WOULD_WAIT;
    } else if (!may_join) {
        status = SKS_EXISTS;
    } else {
        listed->users++;
        *instance = listed;
    }
    unlock_mutex(&list_lock);
    return status;
}

static void instance_free(struct instance *instance)
{
    if (instance->is_shared) {
        lock_mutex(&list_lock);
        struct instance **link = &list;
        while (*link != instance)
            link = &(*link)->next;
        *link = instance->next;
        unlock_mutex(&list_lock);
    }
    free(instance);
}

static sks_status open_fresh(struct instance *fresh, const char *path, const sks_options *options,
                             struct instance **instance)
{
    const sks_status status = sks_open(path, options, &fresh->db);
    if (status != SKS_OK) {
        instance_free(fresh);
        return status;
    }
    lock_mutex(&list_lock);
    fresh->users = 1;
    unlock_mutex(&list_lock);
    *instance = fresh;
    return SKS_OK;
}

sks_status instance_open(const char *path, const sks_options *options, bool share,
                         struct instance **instance)
{
    struct instance *fresh = calloc(1, sizeof *fresh);
    if (fresh == NULL)
        return SKS_NO_MEMORY;
    /* If the directory is missing, the engine reports that. */
    struct stat directory;
    if (!share || stat(path, &directory) != 0)
        return open_fresh(fresh, path, options, instance);
    *fresh =
        (struct instance){.is_shared = true, .device = directory.st_dev, .inode = directory.st_ino};
    struct instance *found = NULL;
    const sks_status status = join_or_list(fresh, !options->error_if_exists, &found);
    if (found == fresh)
        return open_fresh(fresh, path, options, instance);
    free(fresh);
    *instance = found;
    return status;
}

static bool drop_user(struct instance *instance)
{
    lock_mutex(&list_lock);
    assert(instance->users > 0);
    const bool was_last = --instance->users == 0;
    unlock_mutex(&list_lock);
    return was_last;
}

sks_status instance_release(struct instance *instance)
{
    /* The sync comes first, because another user may close the database once this one has left. */
    const sks_status synced = instance->is_shared ? sks_sync(instance->db) : SKS_OK;
    if (!drop_user(instance))
        return synced;
    const sks_status closed = sks_close(instance->db);
    instance_free(instance);
    return closed;
}

/* What the handles of all interpreters share: the count of forks, and the lists of unreleased
 * handles, which are released when the process exits. */
#ifndef PYTHON_REGISTRY_H
#define PYTHON_REGISTRY_H

#include "handle.h"

#include <time.h>

/* Changes only in a forked child, while that has one thread. */
extern unsigned registry_forks;

/* Registers the fork and exit handlers, unless another interpreter has. Raises if it fails. */
bool registry_init(void);

/* These put a native handle into its object, and take it out for the caller to release. */
void registry_add(struct handle *handle, void *native);
void *registry_remove(struct handle *handle);

static inline bool is_inherited(const struct handle *handle)
{
    return handle->forks != registry_forks;
}

static inline bool is_busy(struct handle *counter)
{
    return atomic_load(&counter->calls) != 0;
}

static inline void pause_for(long ns)
{
    (void)nanosleep(&(struct timespec){.tv_nsec = ns}, NULL); /* a signal only shortens it */
}

#endif

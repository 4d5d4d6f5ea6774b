/* Tells what a forked child has inherited from what it has made itself. */
#ifndef BASE_OS_FORK_H
#define BASE_OS_FORK_H

#include <stdbool.h>

/* The number of forks between the loading of the library and this process. An object records the
 * count when it is made, and is inherited if the count has changed since. The count changes only
 * in a new child, which has one thread, so reading it needs no lock. */
extern unsigned fork_count;

/* Registers handlers as pthread_atfork() does. Any of them may be NULL. Call it AT_LOAD. */
void fork_add_handlers(void (*before)(void), void (*in_parent)(void), void (*in_child)(void));

/* False if a handler could not be registered for lack of memory. No database may then be opened. */
bool fork_handlers_are_registered(void);

#endif

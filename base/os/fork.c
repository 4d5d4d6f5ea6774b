#include "base/os/fork.h"

#include "base/os/thread.h"

unsigned fork_count;

static bool registration_failed;

void fork_add_handlers(void (*before)(void), void (*in_parent)(void), void (*in_child)(void))
{
    registration_failed |= pthread_atfork(before, in_parent, in_child) != 0;
}

bool fork_handlers_are_registered(void)
{
    return !registration_failed;
}

static void count_fork(void)
{
    fork_count++;
}

AT_LOAD static void start_counting(void)
{
    fork_add_handlers(NULL, NULL, count_fork);
}

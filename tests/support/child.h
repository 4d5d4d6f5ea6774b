/* Child processes, to be killed, limited or counted. A failed check aborts the child. */
#ifndef TESTS_SUPPORT_CHILD_H
#define TESTS_SUPPORT_CHILD_H

#include <sys/types.h>

#include "tests/support/support.h"

/* The internal locks and threads of the sanitizers and of qemu do not survive a fork in a
 * multithreaded process. */
#if defined(__SANITIZE_THREAD__) || defined(__SANITIZE_ADDRESS__) || defined(UNDER_QEMU)
enum { CHILD_MAY_WORK = false };
#else
enum { CHILD_MAY_WORK = true };
#endif

/* On Linux, the child dies with the thread that started it. `run` may be NULL. */
pid_t child_start(void (*run)(void *context), void *context);

/* Waits for a child that must either succeed or die of SIGKILL. Returns true if it was killed. */
bool child_was_killed(pid_t child);

/* Runs `run` in a child, and waits for the child, which must succeed. */
void child_run(void (*run)(void *context), void *context);

/* For a child that must still be running. */
void child_expect_alive(pid_t child);
void child_kill(pid_t child);

/* Kills this process just before its `count`th call from now that changes a file. */
void die_at_change(unsigned count);

/* Zeroed memory that children share. It lasts as long as the process. */
void *shared_memory(size_t size);

/* Sets the soft limit on a resource of this process. */
void set_limit(int resource, uint64_t limit);

#endif

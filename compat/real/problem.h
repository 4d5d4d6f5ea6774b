/* Why work on a LevelDB directory failed. The command and the drop-in each report it in their own
 * way. A function that takes a problem returns false once it has set one. */
#ifndef COMPAT_REAL_PROBLEM_H
#define COMPAT_REAL_PROBLEM_H

#include <stdbool.h>

#define REAL_ORDER_MISMATCH " does not match existing comparator"

enum problem_kind {
    PROBLEM_NONE,
    PROBLEM_SYSTEM, /* a system call or an allocation failed */
    PROBLEM_LOCKED,
    PROBLEM_DAMAGED,
    PROBLEM_UNSUPPORTED,
    PROBLEM_ORDER,  /* the text is LevelDB's own: the stored name, then REAL_ORDER_MISMATCH */
    PROBLEM_STOPPED /* a callback asked to stop, and its owner knows why */
};

/* Starts zeroed. The first problem stays, so that cleaning up cannot hide the cause. */
struct problem {
    enum problem_kind kind;
    char *text;
};

__attribute__((cold, format(printf, 3, 4))) void
problem_set(struct problem *problem, enum problem_kind kind, const char *format, ...);

/* Sets a problem and evaluates to false. */
#define FAIL_WITH(problem, ...) (problem_set(problem, __VA_ARGS__), false)

static inline bool problem_no_memory(struct problem *problem)
{
    return FAIL_WITH(problem, PROBLEM_SYSTEM, "out of memory");
}

const char *problem_text(const struct problem *problem);
void problem_clear(struct problem *problem);

#endif

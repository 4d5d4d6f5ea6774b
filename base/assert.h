/* Assertions, and the lock rules that clang checks.
 *
 * An assertion states what our own code guarantees. Whatever comes from a file or a caller is
 * checked instead, and is an error. A release build defines NDEBUG, so it never aborts.
 */
#ifndef BASE_ASSERT_H
#define BASE_ASSERT_H

#include <assert.h>

/* For a check that costs more than the work around it: -Dassertions=costly turns these on. */
#if defined(COSTLY_ASSERTIONS) && !defined(NDEBUG)
#define assert_costly(condition) assert(condition)
#else
#define assert_costly(condition) ((void)sizeof(condition))
#endif

#if defined(__clang__)
#define LOCK_RULE(rule) __attribute__((rule))
#else
#define LOCK_RULE(rule)
#endif

/* After a function's parameters: the caller holds the mutex. */
#define REQUIRES(mutex) LOCK_RULE(requires_capability(mutex))

/* After a function's parameters: the function takes the mutex, or releases it. */
#define ACQUIRES(mutex) LOCK_RULE(acquire_capability(mutex))
#define RELEASES(mutex) LOCK_RULE(release_capability(mutex))

/* After a variable's name. In C, clang takes this only for one outside a struct. */
#define GUARDED_BY(mutex) LOCK_RULE(guarded_by(mutex))

#endif

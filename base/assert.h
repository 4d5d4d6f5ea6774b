/* Assertions, and the lock rules that clang checks.
 *
 * An assertion states what our own code guarantees. Whatever comes from a file or a caller is
 * checked instead, and is an error. A release build defines NDEBUG, so it never aborts.
 */
#ifndef BASE_ASSERT_H
#define BASE_ASSERT_H

#include <assert.h>

/* This is for a check that costs more than the work around it. Only -Dassertions=costly turns such
 * checks on. */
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

/* Written after a function's parameters, this says that the caller must hold the mutex. */
#define REQUIRES(mutex) LOCK_RULE(requires_capability(mutex))

/* These say that the function takes the mutex, or releases the mutex. */
#define ACQUIRES(mutex) LOCK_RULE(acquire_capability(mutex))
#define RELEASES(mutex) LOCK_RULE(release_capability(mutex))

/* Written after a variable's name, this says which mutex guards the variable. In C, clang does not
 * accept it on the field of a struct. */
#define GUARDED_BY(mutex) LOCK_RULE(guarded_by(mutex))

#endif

/* Records the first broken guarantee of a simulation. The run then continues to a normal end, so
 * that any thread can report a failure, and so that the mutation test (sync_site.h) can expect
 * one. */
#ifndef TESTS_FAULTS_VERDICT_H
#define TESTS_FAULTS_VERDICT_H

#include "skipstone/base.h"

/* Forgets the last failure. */
void verdict_reset(void);

/* Says where the run is, for any failure that follows. */
__attribute__((format(printf, 1, 2))) void verdict_locate(const char *format, ...);

/* Notes a failure, and returns false. */
__attribute__((format(printf, 1, 2))) bool verdict_fail(const char *format, ...);

/* Whether `status` is SKS_OK. If not, that is a failure of `action`. */
bool verdict_ok(sks_status status, const char *action);

/* The failure with its place, or NULL. */
const char *verdict(void);

/* Reports a failure after which the run cannot continue, and aborts. */
_Noreturn void verdict_abort(const char *cause);

#endif

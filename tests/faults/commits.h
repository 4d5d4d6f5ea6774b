/* Makes a random commit in each of the ways that the API has, and enters it in the history. */
#ifndef TESTS_FAULTS_COMMITS_H
#define TESTS_FAULTS_COMMITS_H

#include "tests/faults/workload.h"

void commit_single(struct workload *workload);
void commit_batch(struct workload *workload);
void commit_encoded_batch(struct workload *workload);
void commit_transaction(struct workload *workload);
void commit_swap(struct workload *workload);
void commit_load(struct workload *workload);

/* Puts a value that is just large enough for a value table. It needs OFTEN_LARGE_VALUE. */
void commit_large(struct workload *workload, unsigned key);

/* These two commit as a follower does. The position's sequence is the commit's index in the
 * history. */
void commit_applied_batch(struct workload *workload);
void commit_replacing_load(struct workload *workload);

/* Adds this thread's commit to the history, if the database has assigned a sequence number since
 * the last call. This is called before every thread switch, so the number must be this thread's,
 * and racing commits enter the history in the right order. */
void commit_observe(struct workload *workload);

#endif

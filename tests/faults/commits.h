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

/* As a follower. The position's sequence is the commit's index in the history. */
void commit_applied_batch(struct workload *workload);
void commit_replacing_load(struct workload *workload);

/* If the database has given out a sequence since the last call, this thread took it: enters this
 * thread's commit. Called whenever a thread loses its turn, it puts racing commits in order. */
void commit_observe(struct workload *workload);

#endif

/* Checks the disk that a crash left behind against the guarantees that held at the crash. */
#ifndef TESTS_FAULTS_AFTERMATH_H
#define TESTS_FAULTS_AFTERMATH_H

#include "tests/faults/crash.h"

/* Mounts the crash's disk, checks it and destroys it. Failures are reported through verdict.h. */
void aftermath_examine(struct inquiry *inquiry, const struct crash *crash);

#endif

/* Holds what a crash left behind to the promises that had been made by then. */
#ifndef TESTS_FAULTS_AFTERMATH_H
#define TESTS_FAULTS_AFTERMATH_H

#include "tests/faults/crash.h"

/* Mounts and uses up the crash's disk. Failures go to verdict.h. */
void aftermath_examine(struct inquiry *inquiry, const struct crash *crash);

#endif

/* What the programs of this folder share: how they end, and their random numbers. */
#ifndef TESTS_POWER_HARNESS_H
#define TESTS_POWER_HARNESS_H

#include <stdint.h>
#include <stdnoreturn.h>

/* The exit statuses keep a fault of the database apart from a fault of the test, so that a broken
 * test cannot pass for a control that failed as it should. */
enum { EXIT_DATABASE_FAULT = 1, EXIT_HARNESS_FAULT = 2 };

/* Prints a line and exits with EXIT_DATABASE_FAULT. */
noreturn void database_fault(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Prints `what` with the text of `errno`, and exits with EXIT_HARNESS_FAULT. */
noreturn void harness_fault(const char *what);

/* Reads a decimal number, or exits. */
uint64_t parse_number(const char *text);

/* Advances `state` and returns 64 random bits. Any state will do as a seed. */
uint64_t next_random(uint64_t *state);

/* A random number from 0 to `limit` - 1. */
uint32_t random_below(uint64_t *state, uint32_t limit);

#endif

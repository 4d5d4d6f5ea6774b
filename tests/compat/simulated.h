/* The simulated disk of tests/faults, whose own headers share names with fixture.h. */
#ifndef TESTS_COMPAT_SIMULATED_H
#define TESTS_COMPAT_SIMULATED_H

#include <stdbool.h>
#include <stddef.h>

struct disk;

/* Puts an empty disk and a driven clock (clock.h) behind the library. */
void simulated_begin(void);
/* Fails the test if a descriptor or a mapping was left open. */
void simulated_end(void);

/* New disks: what the next process would find. Each loss of power has other luck. */
struct disk *simulated_after_power_loss(void);
struct disk *simulated_after_kill(void);

/* Mounts `next` and returns the disk that it replaces, on which a database may stay open. */
struct disk *simulated_swap(struct disk *next);
/* The same, but frees the disk that it replaces. */
void simulated_replace(struct disk *next);

/* The bytes in all files. */
size_t simulated_usage(void);

/* Calls `observe`, unless it is NULL, before each operation that changes the disk. */
void simulated_watch(void (*observe)(void));

enum operations { READS, WRITES, CHANGES, CHANGES_THAT_TAKE_SPACE };

struct fault {
    enum operations among;
    unsigned spared; /* the number of those that succeed first */
    bool shortens;   /* the first one struck moves only some of its bytes, and the next one fails */
    int error;       /* 0: none fails */
    bool lasts;      /* until fault_end(), rather than for one operation */
};

void fault_begin(struct fault fault);
/* The number of operations that it has struck so far. */
unsigned fault_strikes(void);
void fault_end(void);

#endif

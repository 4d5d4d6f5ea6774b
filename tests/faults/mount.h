/* Puts a simulated disk behind the library's table of system calls (base/os/system.h). */
#ifndef TESTS_FAULTS_MOUNT_H
#define TESTS_FAULTS_MOUNT_H

#include <errno.h>

#include "tests/faults/disk.h"

/* What a call is like. */
enum {
    CALL_CHANGES = 1,       /* what a crash would leave behind */
    CALL_TAKES_SPACE = 2,   /* so that a full disk can refuse it */
    CALL_INTERRUPTIBLE = 4, /* by a signal */
    CALL_READS = 8,
    CALL_WRITES = 16,
    CALL_RESERVES = 32,
};

/* For a read or a write: move only some of the bytes. */
enum { FAULT_SHORT = -1 };

/* Hears of each call before it is made. Returns 0, an error number or FAULT_SHORT. */
typedef int interceptor(unsigned call);

/* Stops the clock and the background threads, as take_control() does, and sends all file
 * operations to the mounted disk. */
void mount_install(void);

/* A database may stay open on another disk meanwhile, if it is idle. `intercept` may be NULL. */
void mount_disk(struct disk *volume, interceptor *intercept);

/* Any attempt to change the disk is then a failure (verdict.h). */
void mount_read_only(struct disk *volume);

/* How many bytes the mounted disk holds in files that have names, and may hold: 0 for any number.
 */
uint64_t mount_used_bytes(void);
extern uint64_t mount_capacity;

#endif

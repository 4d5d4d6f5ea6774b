/* Puts a simulated disk behind the library's table of system calls (base/os/system.h). */
#ifndef TESTS_FAULTS_MOUNT_H
#define TESTS_FAULTS_MOUNT_H

#include <errno.h>

#include "tests/faults/disk.h"

/* Flags that describe a system call. */
enum {
    CALL_CHANGES = 1,       /* changes what a crash would leave behind */
    CALL_TAKES_SPACE = 2,   /* can fail on a full disk */
    CALL_INTERRUPTIBLE = 4, /* can be interrupted by a signal */
    CALL_READS = 8,
    CALL_WRITES = 16,
    CALL_RESERVES = 32,
};

/* For a read or a write: move only some of the bytes. */
enum { FAULT_SHORT = -1 };

/* Called before each system call, with the CALL_ flags. Returns 0, an errno value or
 * FAULT_SHORT. */
typedef int interceptor(unsigned call);

/* Stops the clock and the background threads, as take_control() does, and sends all file
 * operations to the mounted disk. */
void mount_install(void);

/* A database may stay open on another disk meanwhile, if it is idle. `intercept` may be NULL. */
void mount_disk(struct disk *volume, interceptor *intercept);

/* Any attempt to change the disk is then a failure (verdict.h). */
void mount_read_only(struct disk *volume);

/* The bytes in the mounted disk's linked files, and the limit on them. A capacity of 0 is
 * unlimited. */
uint64_t mount_used_bytes(void);
extern uint64_t mount_capacity;

#endif

/* A crash: the disk that it left behind, with the promises that had been made by then. */
#ifndef TESTS_FAULTS_CRASH_H
#define TESTS_FAULTS_CRASH_H

#include "tests/faults/disk.h"
#include "tests/faults/history.h"
#include "tests/faults/subscriber.h"
#include "version/directory.h"

#define DB_PATH "/db"
#define BACKUP_PATH "/backup"
#define MANIFEST_PATH DB_PATH "/" MANIFEST_NAME
#define MANIFEST_COPY_PATH DB_PATH "/" MANIFEST_COPY_NAME

enum backup_stage {
    BACKUP_NONE,      /* nothing is promised */
    BACKUP_BEGUN,     /* it is whole, or neither opens nor can be repaired */
    BACKUP_DONE,      /* it is whole */
    BACKUP_DOOMED,    /* it is whole, or does not open */
    BACKUP_DESTROYED, /* it is gone */
};

/* The promises that are not about commits. */
struct situation {
    bool created;       /* so the database must be found */
    bool manifest_lost; /* so it takes a repair to open it */
    enum backup_stage backup;
    size_t backup_floor; /* the oldest state that the backup may hold */
    struct subscriber subscriber;
};

struct crash {
    struct disk *disk;
    bool killed;           /* and not cut off from power */
    size_t floor, durable; /* the oldest state that it may hold, now and after a loss of power */
    struct situation situation;
};

struct inquiry {
    const struct history *history;
    sks_options options;
    uint64_t random;
    /* One crash in this many is followed by another at every file operation of its recovery. As
     * many are followed by damage and a repair, and of those repairs as many crash too. */
    unsigned rarity;
    uint64_t crash_points; /* examined so far */
};

struct crash crash_now(const struct disk *disk, bool killed, const struct history *history,
                       const struct situation *situation, uint64_t *random);

/* Opens the mounted disk's database as a writer, reads it and closes it, which makes what was read
 * durable. False after a failure (verdict.h). */
bool crash_recover(const struct inquiry *inquiry, const struct situation *situation,
                   struct state *state);

/* The disks that further crashes would leave during the work on one. */
struct sequels {
    struct disk **disks; /* the last is from after the work */
    size_t count;
};

/* Mounts the disk and, if sequels are `wanted`, collects one at each change to it. `kills` in three
 * are kills, and the rest losses of power. */
void sequels_begin(struct disk *disk, bool wanted, unsigned kills, uint64_t *random);
struct sequels sequels_end(void);
void sequels_free(struct sequels *sequels);

#endif

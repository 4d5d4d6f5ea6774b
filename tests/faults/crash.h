/* A simulated crash: the disk that it left behind, and the guarantees that held at that moment. */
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
    BACKUP_BEGUN,     /* the backup is complete, or can be neither opened nor repaired */
    BACKUP_DONE,      /* the backup is complete */
    BACKUP_DOOMED,    /* the backup is complete, or does not open */
    BACKUP_DESTROYED, /* the backup is gone */
};

/* The promises that are not about commits. */
struct situation {
    bool created;       /* the database was created, so an open must find it */
    bool manifest_lost; /* the database opens only after a repair */
    enum backup_stage backup;
    size_t backup_floor; /* the oldest state that the backup may hold */
    struct subscriber subscriber;
};

struct crash {
    struct disk *disk;
    bool killed; /* true for a killed process, false for a power loss */
    /* The oldest states of the history that the disk may hold: `floor` as it is now, and `durable`
     * after a power loss. */
    size_t floor, durable;
    struct situation situation;
};

struct inquiry {
    const struct history *history;
    sks_options options;
    uint64_t random;
    /* The inverse of three probabilities: that recovery from a crash is itself crashed at every
     * file operation; that a crash is followed by damage and a repair; and that such a repair is
     * crashed too. */
    unsigned rarity;
    uint64_t crash_points; /* examined so far */
};

struct crash crash_now(const struct disk *disk, bool killed, const struct history *history,
                       const struct situation *situation, uint64_t *random);

/* Opens the mounted disk's database as a writer, reads it and closes it, which makes what was read
 * durable. False after a failure (verdict.h). */
bool crash_recover(const struct inquiry *inquiry, const struct situation *situation,
                   struct state *state);

/* The disks that a second crash would leave, at each point of the recovery or repair of one
 * disk. */
struct sequels {
    struct disk **disks; /* the last is from a crash after the work has ended */
    size_t count;
};

/* Mounts the disk. If `wanted`, simulates a crash before each change to the disk, and collects the
 * result. A crash is a kill with probability `kills` / 3, and otherwise a power loss. */
void sequels_begin(struct disk *disk, bool wanted, unsigned kills, uint64_t *random);
struct sequels sequels_end(void);
void sequels_free(struct sequels *sequels);

#endif

/* The commit lock, and everything that is done under it.
 *
 * The holder of the lock gives a batch its sequence numbers, appends the batch to the log, and
 * reserves its room in the memtable. The holder never flushes, sleeps, reads a table or calls the
 * listener. If a batch cannot be appended at once, the appender only names the obstacle, and
 * admission.h removes the obstacle without the lock.
 */
#ifndef DB_APPENDER_H
#define DB_APPENDER_H

#include "compaction/space.h"
#include "db/hold.h"
#include "db/runtime/budget.h"
#include "db/watch.h"

/* The background jobs that writes wake (scheduler.h). They flush memtables, create and remove
 * files, train the codebook for compression, and link new nodes into the memtable's list. */
struct commit_jobs {
    struct job *flush, *files, *train, *link;
};

struct appender {
    /* The fields that every append changes share the lock's cache line. */
    _Alignas(CACHE_LINE) struct mutex mutex;
    _Atomic uint64_t sequence; /* The last sequence number that was given out. */
    struct memtable *memtable; /* The active memtable, or NULL. */
    size_t unpaced_bytes;      /* The bytes that have not been reported for pacing yet. */

    /* The lock guards these six fields too, but they seldom change. */
    _Alignas(CACHE_LINE) struct watch *watches;
    size_t pacing_interval; /* In bytes. */
    /* The next log is asked for once the active memtable has less room than this. */
    size_t spare_log_room;
    /* The class of writes for which the disk has been found to have space. The check is repeated
     * for each memtable. */
    enum write_class has_space_for;
    bool paused;
    struct hold hold;

    struct store *store;
    struct membership *membership;
    struct commit_jobs jobs;
    atomic_bool wants_room; /* The active log is about to use up its preallocated disk space. */
    atomic_bool wants_spare_log; /* The active memtable is half full, so the next log is due. */
};

/* A condition under which a batch may be appended. Checking it takes constant time. */
struct precondition {
    /* With a watch, the watch must have no findings, and a successful append removes the watch.
     * Without one, `sequence` must still be the last sequence number. */
    struct watch *watch;
    uint64_t sequence;
    /* The clock must be before `expiry_ms`, and not before `earliest_ms`. Zero sets no limit. */
    uint64_t expiry_ms, earliest_ms;
    uint64_t ticket; /* The ticket of the writer's own hold (hold.h), or 0. */
};

bool precondition_clock_holds(const struct precondition *precondition);

/* Why a batch was not appended. */
enum obstacle {
    OBSTACLE_NONE,
    OBSTACLE_PRECONDITION,
    OBSTACLE_PAUSED,
    OBSTACLE_OVER_BUDGET,
    OBSTACLE_FAILED_LOG,
    OBSTACLE_FULL_MEMTABLE,
    OBSTACLE_NO_MEMTABLE,
    OBSTACLE_SPACE_UNCHECKED,
    OBSTACLE_NO_LOG,
};

static inline bool obstacle_needs_admission(enum obstacle obstacle)
{
    return obstacle != OBSTACLE_NONE && obstacle != OBSTACLE_PRECONDITION;
}

/* What admission has done for a batch. */
struct clearance {
    bool flushed_for_budget, checked_space;
    /* An empty memtable that is to become the active one, or NULL. Installing it and appending to
     * it under one hold of the lock keeps other writers from taking the room. */
    struct memtable *memtable;
    size_t memtable_size;
};

/* One batch on its way into the log. Set the first four fields and zero the rest. */
struct append {
    struct memtable_batch *batch;
    uint64_t hash;  /* The hash_bytes() of the batch, for the log's checksum. */
    unsigned flags; /* As in the public calls. */
    const struct precondition *precondition; /* Or NULL. */

    enum obstacle obstacle;
    struct memtable *memtable; /* The memtable in which the room was reserved. */
    size_t bytes_to_pace;      /* Unless this is 0, the writer passes it to pacer_charge(). */
    size_t bytes_to_review;    /* The part of those bytes that is not in large values. */
};

static inline enum write_class batch_write_class(const struct memtable_batch *batch)
{
    if (batch->counts.points > batch->counts.tombstones)
        return WRITES_PUTS;
    return batch->counts.points > 0 ? WRITES_DELETES : WRITES_RANGES;
}

void appender_init(struct appender *appender, struct store *store, struct membership *membership,
                   struct commit_jobs jobs);

/* Continues after the last commit that recovery has replayed. `memtable` may be NULL. */
void appender_continue(struct appender *appender, uint64_t sequence, struct memtable *memtable);

/* Tells the memory budget about a recovered memtable, which may make the budget wake the flush job.
 */
void appender_report_to_budget(struct appender *appender);

/* Appends the batch, or sets `append->obstacle`.
 *
 * Without a clearance, the call first waits for a hold to end (hold.h). If the obstacle then needs
 * admission, the caller must call appender_end_delay() once admission is over.
 *
 * Only admission passes a clearance. Such an append ignores a pause, because only the thread that
 * paused the writers can hold the admission mutex. */
sks_status appender_try(struct appender *appender, struct append *append,
                        struct clearance *clearance);

/* Freezes the active memtable and retires the active log. The next append needs new ones. */
void appender_freeze(struct appender *appender);

/* Retires the active log, but leaves its memtable as it is. */
void appender_retire_log(struct appender *appender);

/* Copies the counts of the active memtable, or returns false if there is no active memtable. */
bool appender_counts(struct appender *appender, struct memtable_counts *counts);

/* The last sequence number that was given out. Its commit may not be visible yet. */
static inline uint64_t appender_sequence(const struct appender *appender)
{
    return atomic_load_explicit(&appender->sequence, memory_order_relaxed);
}

static inline bool appender_is_over_budget(const struct appender *appender)
{
    return budget_is_overdrawn(appender->membership);
}

/* These call the functions of hold.h under the commit lock. */
sks_status appender_take_hold(struct appender *appender, uint64_t limit_ns, uint64_t *ticket);
bool appender_hold_lasts(struct appender *appender, uint64_t ticket);
void appender_release_hold(struct appender *appender, uint64_t ticket);
sks_status appender_pass_hold(struct appender *appender);
sks_status appender_pass_hold_with_delay(struct appender *appender, uint64_t ticket);
void appender_end_delay(struct appender *appender);

/* While the appender is paused, only an append with a clearance succeeds. */
void appender_set_paused(struct appender *appender, bool paused);

/* Commits loaded tables that are in the current version already, and makes `sequence` visible. */
void appender_publish_load(struct appender *appender, struct run tables, bool replaces_all,
                           uint64_t sequence);

/* Registers a watch (watch.h), which checks all later commits for conflicts. Returns once all
 * earlier commits are visible to readers. */
void appender_watch(struct appender *appender, struct watch *watch);

/* Moves the watch's findings to the caller, who frees them. */
struct findings appender_take_findings(struct appender *appender, struct watch *watch);

/* Removes the watch if it is still listed, and frees its findings. */
void appender_unwatch(struct appender *appender, struct watch *watch);

#endif

#include "tests/faults/subscriber.h"

#include "tests/faults/verdict.h"

/* More than the writers of one step can bring about. */
enum { GAPS_MAX = 50 };

static sks_status start_over(struct subscriber *subscriber, sks_feed *feed)
{
    sks_db *snapshot;
    sks_status status = sks_feed_snapshot(feed, &snapshot, &subscriber->position);
    if (status == SKS_OK)
        status = state_scan(snapshot, &subscriber->state);
    verdict_ok(sks_close(snapshot), "releasing a snapshot");
    return status;
}

sks_status subscriber_catch_up(struct subscriber *subscriber, sks_db *db, unsigned flags)
{
    struct subscriber next = *subscriber;
    sks_feed *feed = NULL;
    sks_batch *batch = NULL;
    sks_status status = sks_batch_create(&batch);
    if (status == SKS_OK)
        status = sks_feed_create(db, &next.position, flags, &feed);
    if (status == SKS_INVALID) /* a repair without the manifest has made it another database */
        status = sks_feed_create(db, NULL, flags, &feed);
    for (unsigned gaps = 0; status == SKS_OK;) {
        status = sks_feed_next(feed, 0, batch, &next.position);
        if (status == SKS_OK)
            state_apply(&next.state, batch);
        else if (status == SKS_GAP && ++gaps < GAPS_MAX)
            status = start_over(&next, feed);
    }
    sks_feed_destroy(feed);
    sks_batch_destroy(batch);
    if (status != SKS_NOT_FOUND)
        return status;
    *subscriber = next;
    return SKS_OK;
}

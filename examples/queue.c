/* A job queue whose workers may die. Usage: queue DIRECTORY
 *
 *   job/NUMBER     what to do, until it is done
 *   lease/NUMBER   who is doing it; it expires, and the job is then offered again
 *   last-job       a counter, which numbers the jobs
 */
#include <stdio.h>
#include <stdlib.h>

#include <skipstone/db.h>

enum { LEASE_MS = 3600 * 1000 };

typedef struct {
    char key[32], lease[32];
    sks_buffer task;
} job;

static void require(sks_status status)
{
    if (status == SKS_OK)
        return;
    (void)fprintf(stderr, "%s: %s\n", sks_status_name(status), sks_error_message());
    exit(EXIT_FAILURE);
}

/* No number is used twice, so a worker that has outlasted its lease cannot finish a newer job by
 * mistake. The sync covers the counter too. */
static void submit(sks_db *db, const char *task)
{
    int64_t number;
    require(sks_add(db, sks_text("last-job"), 1, &number, 0));
    char key[32];
    (void)snprintf(key, sizeof key, "job/%020lld", (long long)number);
    require(sks_put(db, sks_text(key), sks_text(task), SKS_SYNC));
}

static bool find_unleased(sks_db *transaction, job *found)
{
    sks_iter *iter;
    require(sks_iter_create(transaction, &(sks_range){.prefix = sks_text("job/")}, &iter));
    sks_status step = SKS_OK;
    sks_status lease = SKS_OK;
    while (lease == SKS_OK && (step = sks_iter_next(iter)) == SKS_OK) {
        const sks_slice key = sks_iter_key(iter);
        (void)snprintf(found->key, sizeof found->key, "%.*s", (int)key.size,
                       (const char *)key.data);
        (void)snprintf(found->lease, sizeof found->lease, "lease/%.20s", found->key + 4);
        lease = sks_get(transaction, sks_text(found->lease), NULL);
    }
    if (step != SKS_NOT_FOUND)
        require(step);
    if (lease != SKS_NOT_FOUND)
        require(lease);
    sks_iter_destroy(iter);
    return step == SKS_OK;
}

/* Leases the oldest job that has no lease. If two workers pick the same job, one of the two commits
 * fails with a conflict, and that worker tries again. */
static bool claim(sks_db *db, const char *worker, job *claimed)
{
    sks_status status;
    do {
        sks_db *transaction;
        require(sks_begin(db, &transaction));
        status = SKS_NOT_FOUND;
        if (find_unleased(transaction, claimed)) {
            require(sks_get(transaction, sks_text(claimed->key), &claimed->task));
            require(sks_put_expiring(transaction, sks_text(claimed->lease), sks_text(worker),
                                     LEASE_MS, 0));
            status = sks_commit(transaction, 0);
        }
        require(sks_close(transaction));
    } while (status == SKS_CONFLICT);
    if (status == SKS_NOT_FOUND)
        return false;
    require(status);
    printf("%s takes: %s\n", worker, (const char *)claimed->task.data);
    return true;
}

static void finish(sks_db *db, const job *done)
{
    sks_batch *batch;
    require(sks_batch_create(&batch));
    require(sks_batch_delete(batch, sks_text(done->key)));
    require(sks_batch_delete(batch, sks_text(done->lease)));
    require(sks_write(db, batch, 0));
    sks_batch_destroy(batch);
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        (void)fprintf(stderr, "usage: queue DIRECTORY\n");
        return EXIT_FAILURE;
    }
    sks_db *db;
    require(sks_open(argv[1], &(sks_options){.create_if_missing = true}, &db));
    submit(db, "resize the photos");
    submit(db, "send the invoices");
    submit(db, "rotate the keys");

    job current = {0};
    (void)claim(db, "slow", &current); /* this worker never finishes its job */
    while (claim(db, "quick", &current))
        finish(db, &current);
    sks_buffer_free(&current.task);
    require(sks_close(db));
    return EXIT_SUCCESS;
}

/* writer DB KEPT_BYTES: commits until its input ends. Each commit moves a sum between two accounts
 * and counts itself, so that a reader can tell a state that the database never had. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include <skipstone/db.h>

enum { ACCOUNTS = 50, NOTES = 5000, HOUR_MS = 3600000 };

static void check(sks_status status)
{
    if (status != SKS_OK) {
        (void)fprintf(stderr, "writer: %s\n", sks_error_message());
        exit(EXIT_FAILURE);
    }
}

static sks_slice name(char to[32], const char *kind, long number)
{
    (void)snprintf(to, 32, "%s%05ld", kind, number);
    return sks_text(to);
}

static void add(sks_batch *batch, sks_slice key, long value)
{
    char text[32];
    check(sks_batch_put(batch, key, name(text, "", value)));
}

static void commit(sks_db *db, sks_batch *batch, long count, long *balances)
{
    static const char filler[400] = "note";
    char key[32];
    char end[32];
    sks_batch_clear(batch);
    add(batch, sks_text("count"), count);
    for (long side = 0; side < 2; side++) {
        const long account = (count * 7 + side * (1 + count % 11)) % ACCOUNTS;
        balances[account] += side == 0 ? count : -count;
        add(batch, name(key, "account", account), balances[account]);
    }
    check(sks_batch_put_expiring(batch, name(key, "note", count * 31 % NOTES),
                                 sks_bytes(filler, (size_t)count % sizeof filler), HOUR_MS));
    if (count % 100 == 0)
        check(sks_batch_delete_range(batch,
                                     &(sks_range){.from = name(key, "note", count % NOTES),
                                                  .to = name(end, "note", count % NOTES + 20)}));
    check(sks_write(db, batch, 0));
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return EXIT_FAILURE;
    const sks_options options = {.create_if_missing = true,
                                 .memtable_size = 256 << 10,
                                 .kept_log_size = strtoull(argv[2], NULL, 10)};
    sks_db *db;
    sks_batch *batch;
    long balances[ACCOUNTS] = {0};
    check(sks_open(argv[1], &options, &db));
    check(sks_batch_create(&batch));
    for (long count = 1; count % 10 != 0 || poll(&(struct pollfd){0, POLLIN, 0}, 1, 5) == 0;
         count++)
        commit(db, batch, count, balances);
    sks_batch_destroy(batch);
    check(sks_close(db));
    return EXIT_SUCCESS;
}

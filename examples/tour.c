/* Writes, flushes, takes a snapshot, reopens and scans. Usage: tour DIRECTORY */
#include <stdio.h>
#include <stdlib.h>

#include <skipstone/db.h>

static void check(sks_status status)
{
    if (status != SKS_OK) {
        (void)fprintf(stderr, "%s\n", sks_error_message());
        exit(EXIT_FAILURE);
    }
}

static void print_fruit(const char *title, sks_db *db)
{
    sks_iter *iter;
    check(sks_iter_create(db, &(sks_range){.prefix = sks_text("fruit/")}, &iter));
    printf("%s:", title);
    sks_status status;
    while ((status = sks_iter_next(iter)) == SKS_OK) {
        const sks_slice key = sks_iter_key(iter);
        const sks_slice value = sks_iter_value(iter);
        printf(" %.*s=%.*s", (int)key.size, (const char *)key.data, (int)value.size,
               (const char *)value.data);
    }
    printf("\n");
    sks_iter_destroy(iter);
    if (status != SKS_NOT_FOUND) /* the end, as opposed to an error */
        check(status);
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        (void)fprintf(stderr, "usage: tour DIRECTORY\n");
        return EXIT_FAILURE;
    }
    sks_db *db;
    check(sks_open(argv[1], &(sks_options){.create_if_missing = true}, &db));
    check(sks_put(db, sks_text("fruit/pear"), sks_text("green"), 0));
    check(sks_put(db, sks_text("fruit/apple"), sks_text("red"), 0));
    check(sks_put(db, sks_text("tree/oak"), sks_text("tall"), 0));
    check(sks_flush(db)); /* freezes the memtable and writes it to a table */

    sks_db *snapshot;
    check(sks_snapshot(db, &snapshot));
    sks_batch *batch;
    check(sks_batch_create(&batch));
    check(sks_batch_delete(batch, sks_text("fruit/pear")));
    check(sks_batch_put(batch, sks_text("fruit/plum"), sks_text("blue")));
    check(sks_write(db, batch, SKS_SYNC));
    sks_batch_destroy(batch);
    print_fruit("in the snapshot", snapshot);
    check(sks_close(snapshot));
    check(sks_close(db));

    check(sks_open(argv[1], NULL, &db));
    print_fruit("after reopening", db);
    check(sks_close(db));
    return EXIT_SUCCESS;
}

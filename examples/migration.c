/* A migration in bounded batches, which can be killed and run again. Usage: migration DIRECTORY
 *
 *   schema       "1", then "1 LAST-KEY" during the migration, then "2"
 *   price/NAME   version 1: euros, as "0.50"
 *   cents/NAME   version 2: cents, as "50"
 *
 * Each batch records its last key beside the converted entries. So after any crash the next run
 * continues from that key, and converts no entry twice. Nothing else may write meanwhile.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <skipstone/db.h>

enum { BATCH_ENTRIES = 2 }; /* small, to show several batches; 1,000 suits a real database */

typedef char short_text[128];

static void require(sks_status status)
{
    if (status == SKS_OK)
        return;
    (void)fprintf(stderr, "%s: %s\n", sks_status_name(status), sks_error_message());
    exit(EXIT_FAILURE);
}

/* Joins `head` to what follows the first `skipped` bytes of `tail`. */
static sks_slice join(short_text joined, const char *head, sks_slice tail, size_t skipped)
{
    const size_t head_size = strlen(head);
    const size_t size = head_size + tail.size - skipped;
    if (size >= sizeof(short_text)) {
        (void)fprintf(stderr, "a key or a price of %zu bytes is too long\n", tail.size);
        exit(EXIT_FAILURE);
    }
    memcpy(joined, head, head_size + 1);
    memcpy(joined + head_size, (const char *)tail.data + skipped, tail.size - skipped);
    joined[size] = '\0';
    return sks_bytes(joined, size);
}

/* Adds the writes that convert the iterator's entry, which keeps its time of expiry. */
static void convert(sks_batch *batch, const sks_iter *iter)
{
    short_text key;
    short_text euros;
    short_text cents;
    (void)join(euros, "", sks_iter_value(iter), 0);
    (void)snprintf(cents, sizeof cents, "%.0f", strtod(euros, NULL) * 100);
    require(sks_batch_delete(batch, sks_iter_key(iter)));
    require(sks_batch_put_until(batch, join(key, "cents/", sks_iter_key(iter), strlen("price/")),
                                sks_text(cents), sks_iter_expiry(iter)));
}

/* Converts the next entries after the key `after`. The last batch sets the new version. */
static void write_batch(sks_db *db, sks_slice after)
{
    sks_batch *batch;
    sks_iter *iter;
    require(sks_batch_create(&batch));
    require(sks_iter_create(db, &(sks_range){.prefix = sks_text("price/")}, &iter));
    short_text text;
    sks_slice progress = {0};
    sks_status status = sks_iter_seek(iter, SKS_GT, after);
    for (int count = 0; status == SKS_OK && count < BATCH_ENTRIES; count++) {
        convert(batch, iter);
        progress = join(text, "1 ", sks_iter_key(iter), 0);
        status = sks_iter_next(iter);
    }
    if (status != SKS_NOT_FOUND)
        require(status);
    sks_iter_destroy(iter);
    require(sks_batch_put(batch, sks_text("schema"), status == SKS_OK ? progress : sks_text("2")));
    require(sks_write(db, batch, 0));
    sks_batch_destroy(batch);
}

/* Writes one batch, or returns false if the database has version 2 already. */
static bool migrate_step(sks_db *db)
{
    sks_buffer schema = {0};
    require(sks_get(db, sks_text("schema"), &schema));
    const char *text = schema.data;
    printf("schema: %s\n", text);
    const bool is_done = strcmp(text, "2") == 0;
    if (strcmp(text, "1") == 0) {
        write_batch(db, sks_text(""));
    } else if (strncmp(text, "1 ", 2) == 0) {
        write_batch(db, sks_bytes(text + 2, schema.size - 2));
    } else if (!is_done) {
        (void)fprintf(stderr, "this program cannot read the schema %s\n", text);
        exit(EXIT_FAILURE);
    }
    sks_buffer_free(&schema);
    return !is_done;
}

/* Stands in for the program's earlier release. */
static void write_version_1(sks_db *db)
{
    require(sks_put(db, sks_text("price/apple"), sks_text("0.50"), 0));
    require(sks_put_expiring(db, sks_text("price/fig"), sks_text("0.29"), 3600 * 1000, 0));
    require(sks_put(db, sks_text("price/melon"), sks_text("2.10"), 0));
    require(sks_put(db, sks_text("schema"), sks_text("1"), 0));
}

static void print_entries(sks_db *db)
{
    sks_iter *iter;
    require(sks_iter_create(db, NULL, &iter));
    sks_status status;
    while ((status = sks_iter_next(iter)) == SKS_OK) {
        const sks_slice key = sks_iter_key(iter);
        const sks_slice value = sks_iter_value(iter);
        printf("%.*s=%.*s%s\n", (int)key.size, (const char *)key.data, (int)value.size,
               (const char *)value.data, sks_iter_expiry(iter) != 0 ? " (expires)" : "");
    }
    if (status != SKS_NOT_FOUND)
        require(status);
    sks_iter_destroy(iter);
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        (void)fprintf(stderr, "usage: migration DIRECTORY\n");
        return EXIT_FAILURE;
    }
    sks_db *db;
    require(sks_open(argv[1], &(sks_options){.create_if_missing = true}, &db));
    const sks_status status = sks_get(db, sks_text("schema"), NULL);
    if (status == SKS_NOT_FOUND)
        write_version_1(db);
    else
        require(status);

    while (migrate_step(db))
        continue;
    print_entries(db);
    require(sks_close(db));
    return EXIT_SUCCESS;
}

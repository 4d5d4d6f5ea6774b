/* feed_user DB read|write KEPT_BYTES: opens a database, and takes one step for each line of input.
 * scripts/check-upgrade builds it for release 1.1.0 and for this tree.
 *
 *   put KEY VALUE EXPIRY, delete KEY, clear FROM TO   add a write to the batch
 *   commit, apply POSITION                            write the batch
 *   load KEY VALUE, flush, compact                    make the calls of those names
 *   position, applied                                 print the feed's end, or the stored position
 *   feed POSITION                                     prints the later commits, as steps for a copy
 *   crash                                             exits without closing the database */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <skipstone/feed.h>

static void check(sks_status status)
{
    if (status != SKS_OK) {
        (void)fprintf(stderr, "%s: %s\n", sks_status_name(status), sks_error_message());
        exit(EXIT_FAILURE);
    }
}

static const char *next_word(void)
{
    const char *word = strtok(NULL, " \n");
    if (word == NULL)
        abort();
    return word;
}

static uint64_t next_number(void)
{
    return strtoull(next_word(), NULL, 10);
}

static sks_position next_position(void)
{
    sks_position position;
    position.database = next_number();
    position.history = next_number();
    position.sequence = next_number();
    return position;
}

static void print_position(const char *prefix, sks_position position)
{
    printf("%s%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", prefix, position.database, position.history,
           position.sequence);
}

static void print_pair(const char *step, sks_slice first, sks_slice second)
{
    printf("%s %.*s %.*s", step, (int)first.size, (const char *)first.data, (int)second.size,
           (const char *)second.data);
}

static bool print_write(void *context, const sks_batch_entry *entry)
{
    (void)context;
    if (entry->kind == SKS_WRITE_PUT) {
        print_pair("put", entry->key, entry->value);
        printf(" %" PRIu64, entry->expiry_ms);
    } else if (entry->kind == SKS_WRITE_DELETE) {
        printf("delete %.*s", (int)entry->key.size, (const char *)entry->key.data);
    } else {
        print_pair("clear", entry->range.from, entry->range.to);
    }
    putchar('\n');
    return true;
}

static void print_commits(sks_db *db, sks_position position)
{
    sks_feed *feed;
    sks_batch *commit;
    sks_status status;
    check(sks_feed_create(db, &position, 0, &feed));
    check(sks_batch_create(&commit));
    while ((status = sks_feed_next(feed, 0, commit, &position)) == SKS_OK) {
        check(sks_batch_each(commit, print_write, NULL));
        print_position("apply ", position);
    }
    if (status == SKS_GAP)
        puts("gap");
    else if (status != SKS_NOT_FOUND)
        check(status);
    sks_batch_destroy(commit);
    sks_feed_destroy(feed);
}

static void print_end(sks_db *db)
{
    sks_feed *feed;
    sks_db *snapshot;
    sks_position position;
    check(sks_feed_create(db, NULL, 0, &feed));
    check(sks_feed_snapshot(feed, &snapshot, &position));
    print_position("", position);
    check(sks_close(snapshot));
    sks_feed_destroy(feed);
}

static void print_applied(sks_db *db)
{
    sks_position position;
    bool written_since;
    check(sks_applied_position(db, &position, &written_since));
    print_position(written_since ? "written since " : "", position);
}

static void load(sks_db *db)
{
    const sks_slice key = sks_text(next_word());
    sks_loader *loader;
    check(sks_loader_create(db, &loader));
    check(sks_loader_put(loader, key, sks_text(next_word())));
    check(sks_loader_commit(loader));
    sks_loader_destroy(loader);
}

static void take_step(sks_db *db, sks_batch *batch, const char *step)
{
    if (strcmp(step, "put") == 0) {
        const sks_slice key = sks_text(next_word());
        const sks_slice value = sks_text(next_word());
        check(sks_batch_put_until(batch, key, value, next_number()));
    } else if (strcmp(step, "delete") == 0) {
        check(sks_batch_delete(batch, sks_text(next_word())));
    } else if (strcmp(step, "clear") == 0) {
        sks_range range = {.from = sks_text(next_word())};
        range.to = sks_text(next_word());
        check(sks_batch_delete_range(batch, &range));
    } else if (strcmp(step, "commit") == 0) {
        check(sks_write(db, batch, 0));
        sks_batch_clear(batch);
    } else if (strcmp(step, "apply") == 0) {
        const sks_position position = next_position();
        check(sks_apply(db, batch, &position, 0));
        sks_batch_clear(batch);
    } else if (strcmp(step, "load") == 0) {
        load(db);
    } else if (strcmp(step, "flush") == 0) {
        check(sks_flush(db));
    } else if (strcmp(step, "compact") == 0) {
        check(sks_compact(db, NULL));
    } else if (strcmp(step, "position") == 0) {
        print_end(db);
    } else if (strcmp(step, "applied") == 0) {
        print_applied(db);
    } else if (strcmp(step, "feed") == 0) {
        print_commits(db, next_position());
    } else if (strcmp(step, "crash") == 0) {
        _Exit(fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE);
    } else {
        abort();
    }
}

int main(int argc, char **argv)
{
    if (argc != 4)
        return EXIT_FAILURE;
    const bool writes = strcmp(argv[2], "write") == 0;
    const sks_options options = {.create_if_missing = writes,
                                 .read_only = !writes,
                                 .memtable_size = 1 << 20,
                                 .kept_log_size = strtoull(argv[3], NULL, 10)};
    sks_db *db;
    sks_batch *batch;
    check(sks_open(argv[1], &options, &db));
    check(sks_batch_create(&batch));
    static char line[1 << 20];
    while (fgets(line, sizeof line, stdin) != NULL)
        take_step(db, batch, strtok(line, " \n"));
    sks_batch_destroy(batch);
    check(sks_close(db));
    return EXIT_SUCCESS;
}

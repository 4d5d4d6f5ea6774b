/* Pages of a range, with nothing kept open between them. Usage: paging DIRECTORY
 *
 *   order/CUSTOMER/NUMBER   the order
 *
 * The cursor is the last key of the page before. A server would send it to its client.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <skipstone/db.h>

enum { PAGE_ENTRIES = 2 };

typedef struct {
    char key[128];
    size_t size; /* 0 before the first page */
} cursor;

static void require(sks_status status)
{
    if (status == SKS_OK)
        return;
    (void)fprintf(stderr, "%s: %s\n", sks_status_name(status), sks_error_message());
    exit(EXIT_FAILURE);
}

static void set_cursor(cursor *after, sks_slice key)
{
    if (key.size > sizeof after->key) {
        (void)fprintf(stderr, "a key of %zu bytes is too long for a cursor\n", key.size);
        exit(EXIT_FAILURE);
    }
    memcpy(after->key, key.data, key.size);
    after->size = key.size;
}

/* Prints the page after the cursor, moves the cursor, and returns whether another page follows. The
 * cursor's key need not exist any more, and no cursor can lead the iterator out of its prefix. */
static bool print_page(sks_db *db, const char *prefix, cursor *after)
{
    sks_iter *iter;
    require(sks_iter_create(db, &(sks_range){.prefix = sks_text(prefix)}, &iter));
    sks_status status = sks_iter_seek(iter, SKS_GT, sks_bytes(after->key, after->size));
    printf("page:");
    for (int count = 0; status == SKS_OK && count < PAGE_ENTRIES; count++) {
        const sks_slice order = sks_iter_value(iter);
        printf(" %.*s", (int)order.size, (const char *)order.data);
        set_cursor(after, sks_iter_key(iter)); /* a copy, since the next move ends the key's life */
        status = sks_iter_next(iter);
    }
    printf("\n");
    if (status != SKS_NOT_FOUND)
        require(status);
    sks_iter_destroy(iter);
    return status == SKS_OK;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        (void)fprintf(stderr, "usage: paging DIRECTORY\n");
        return EXIT_FAILURE;
    }
    sks_db *db;
    require(sks_open(argv[1], &(sks_options){.create_if_missing = true}, &db));
    static const char *const orders[][2] = {{"order/abe/01", "lime"}, {"order/ada/01", "apple"},
                                            {"order/ada/02", "fig"},  {"order/ada/03", "kiwi"},
                                            {"order/ada/04", "pear"}, {"order/ada/05", "plum"},
                                            {"order/bob/01", "date"}};
    for (size_t i = 0; i < sizeof orders / sizeof *orders; i++)
        require(sks_put(db, sks_text(orders[i][0]), sks_text(orders[i][1]), 0));

    cursor after = {0};
    bool has_more = print_page(db, "order/ada/", &after);
    require(sks_delete(db, sks_text("order/ada/02"), 0)); /* does not shift the later pages */
    while (has_more)
        has_more = print_page(db, "order/ada/", &after);
    require(sks_close(db));
    return EXIT_SUCCESS;
}

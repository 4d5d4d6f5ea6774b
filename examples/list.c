/* A list with one key for each element: append, read a slice, trim. Usage: list DIRECTORY
 *
 *   list/NAME/INDEX   an element; NAME has no slash, and at most 64 bytes
 *   list-end/NAME     the index of the next element
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <skipstone/db.h>

typedef char key_text[128];

typedef struct {
    const char *name;
    sks_slice value;
} element;

static void require(sks_status status)
{
    if (status == SKS_OK)
        return;
    (void)fprintf(stderr, "%s: %s\n", sks_status_name(status), sks_error_message());
    exit(EXIT_FAILURE);
}

static sks_slice element_key(key_text key, const char *name, int64_t index)
{
    (void)snprintf(key, sizeof(key_text), "list/%.64s/%020" PRId64, name, index);
    return sks_text(key);
}

static sks_slice end_key(key_text key, const char *name)
{
    (void)snprintf(key, sizeof(key_text), "list-end/%.64s", name);
    return sks_text(key);
}

static sks_status write_element(void *context, sks_db *transaction)
{
    const element *added = context;
    key_text key;
    int64_t end;
    const sks_status status = sks_add(transaction, end_key(key, added->name), 1, &end, 0);
    if (status != SKS_OK)
        return status;
    return sks_put(transaction, element_key(key, added->name, end - 1), added->value, 0);
}

/* The counter and the element are one commit, so a crash leaves no hole in the list. */
static void append(sks_db *db, const char *name, const char *value)
{
    require(sks_transact(db, write_element, &(element){name, sks_text(value)}, 0));
}

/* Prints the elements from `start` up to but not including `stop`. */
static void print_slice(sks_db *db, const char *name, int64_t start, int64_t stop)
{
    key_text from;
    key_text to;
    const sks_range range = {.from = element_key(from, name, start),
                             .to = element_key(to, name, stop)};
    sks_iter *iter;
    require(sks_iter_create(db, &range, &iter));
    printf("%s[%" PRId64 ":%" PRId64 "]:", name, start, stop);
    sks_status status;
    while ((status = sks_iter_next(iter)) == SKS_OK) {
        const sks_slice value = sks_iter_value(iter);
        printf(" %.*s", (int)value.size, (const char *)value.data);
    }
    printf("\n");
    if (status != SKS_NOT_FOUND)
        require(status);
    sks_iter_destroy(iter);
}

static int64_t read_end(sks_db *db, const char *name)
{
    key_text key;
    sks_buffer text = {0};
    const sks_status status = sks_get(db, end_key(key, name), &text);
    if (status == SKS_NOT_FOUND)
        return 0;
    require(status);
    const int64_t end = strtoll(text.data, NULL, 10);
    sks_buffer_free(&text);
    return end;
}

/* Deletes all but the last `keep` elements, which keep their indexes. This needs no transaction,
 * because an append that comes meanwhile lies beyond the deleted range. */
static void trim(sks_db *db, const char *name, int64_t keep)
{
    const int64_t first = read_end(db, name) - keep;
    if (first <= 0)
        return;
    key_text from;
    key_text to;
    const sks_range range = {.from = element_key(from, name, 0),
                             .to = element_key(to, name, first)};
    require(sks_delete_range(db, &range, 0));
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        (void)fprintf(stderr, "usage: list DIRECTORY\n");
        return EXIT_FAILURE;
    }
    sks_db *db;
    require(sks_open(argv[1], &(sks_options){.create_if_missing = true}, &db));
    append(db, "chat", "one");
    append(db, "chat", "two");
    append(db, "chat", "three");
    append(db, "chat", "four");
    print_slice(db, "chat", 1, 3);
    trim(db, "chat", 2);
    append(db, "chat", "five");
    print_slice(db, "chat", 0, 5);
    require(sks_close(db));
    return EXIT_SUCCESS;
}

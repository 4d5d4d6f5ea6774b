/* Files of any size, stored in chunks and read in ranges. Usage: files DIRECTORY
 *
 *   file/NAME          "NUMBER SIZE"; NAME has at most 255 bytes
 *   chunk/NUMBER/END   the bytes that end at the offset END
 *   upload/NUMBER      empty; present until the chunks have a name
 *   last-file          a counter, which gives each upload a new number
 *
 * The chunks are written first and the name last, so readers find the old file or the whole new
 * one. A file that fits in memory needs no chunks: one sks_put() stores the file, and
 * sks_get_part() reads a range of the value.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <skipstone/db.h>

enum { CHUNK_SIZE = 256 * 1024 };

typedef char key_text[272];

typedef struct {
    const char *name;
    int64_t number;
    uint64_t size;
} upload;

static void require(sks_status status)
{
    if (status == SKS_OK)
        return;
    (void)fprintf(stderr, "%s: %s\n", sks_status_name(status), sks_error_message());
    exit(EXIT_FAILURE);
}

static void require_stream(bool succeeded)
{
    if (succeeded)
        return;
    perror("files");
    exit(EXIT_FAILURE);
}

static sks_slice file_key(key_text key, const char *name)
{
    (void)snprintf(key, sizeof(key_text), "file/%.255s", name);
    return sks_text(key);
}

static sks_slice upload_key(key_text key, int64_t number)
{
    (void)snprintf(key, sizeof(key_text), "upload/%" PRId64, number);
    return sks_text(key);
}

static sks_slice chunk_key(key_text key, int64_t number, uint64_t end)
{
    (void)snprintf(key, sizeof(key_text), "chunk/%" PRId64 "/%020" PRIu64, number, end);
    return sks_text(key);
}

static sks_range chunk_range(key_text prefix, int64_t number)
{
    (void)snprintf(prefix, sizeof(key_text), "chunk/%" PRId64 "/", number);
    return (sks_range){.prefix = sks_text(prefix)};
}

/* The number after the last slash of one of the keys above. */
static uint64_t last_number(sks_slice key)
{
    key_text text;
    (void)snprintf(text, sizeof text, "%.*s", (int)key.size, (const char *)key.data);
    return strtoull(strrchr(text, '/') + 1, NULL, 10);
}

static sks_status find_file(sks_db *db, const char *name, int64_t *number)
{
    key_text key;
    sks_buffer entry = {0};
    const sks_status status = sks_get(db, file_key(key, name), &entry);
    *number = status == SKS_OK ? strtoll(entry.data, NULL, 10) : 0;
    sks_buffer_free(&entry);
    return status;
}

static sks_status delete_chunks(sks_db *db, int64_t number)
{
    key_text prefix;
    const sks_range chunks = chunk_range(prefix, number);
    return sks_delete_range(db, &chunks, 0);
}

/* Gives an upload its name, and deletes the file that had the name. */
static sks_status publish(void *context, sks_db *transaction)
{
    const upload *file = context;
    key_text key;
    key_text entry;
    (void)snprintf(entry, sizeof entry, "%" PRId64 " %" PRIu64, file->number, file->size);
    int64_t replaced;
    sks_status status = find_file(transaction, file->name, &replaced);
    if (status == SKS_OK)
        status = delete_chunks(transaction, replaced);
    if (status == SKS_OK || status == SKS_NOT_FOUND)
        status = sks_put(transaction, file_key(key, file->name), sks_text(entry), 0);
    if (status == SKS_OK)
        status = sks_delete(transaction, upload_key(key, file->number), 0);
    return status;
}

/* Holds one chunk at a time. The one sync at the end covers the chunks too. */
static void store_file(sks_db *db, const char *name, FILE *stream)
{
    key_text key;
    upload file = {.name = name};
    require(sks_add(db, sks_text("last-file"), 1, &file.number, 0));
    require(sks_put(db, upload_key(key, file.number), sks_text(""), 0));
    char *chunk = malloc(CHUNK_SIZE);
    require_stream(chunk != NULL);
    size_t size;
    while ((size = fread(chunk, 1, CHUNK_SIZE, stream)) > 0) {
        file.size += size;
        require(sks_put(db, chunk_key(key, file.number, file.size), sks_bytes(chunk, size), 0));
    }
    require_stream(!ferror(stream));
    free(chunk);
    require(sks_transact(db, publish, &file, SKS_SYNC));
}

/* Writes the bytes from `start` up to but not including `stop`, or up to the file's end. The
 * snapshot keeps the chunks, even if the file is replaced meanwhile. */
static void read_file(sks_db *db, const char *name, uint64_t start, uint64_t stop, FILE *stream)
{
    sks_db *snapshot;
    require(sks_snapshot(db, &snapshot));
    int64_t number;
    require(find_file(snapshot, name, &number));
    key_text prefix;
    const sks_range chunks = chunk_range(prefix, number);
    sks_iter *iter;
    require(sks_iter_create_keys(snapshot, &chunks, &iter));

    key_text key;
    sks_buffer part = {0};
    sks_status status = sks_iter_seek(iter, SKS_GT, chunk_key(key, number, start));
    for (; status == SKS_OK && start < stop; status = sks_iter_next(iter)) {
        const sks_slice chunk = sks_iter_key(iter);
        uint64_t size;
        require(sks_get_part(snapshot, chunk, 0, 0, NULL, &size));
        const uint64_t offset = last_number(chunk) - size;
        require(sks_get_part(snapshot, chunk, start - offset, (size_t)(stop - start), &part, NULL));
        require_stream(fwrite(part.data, 1, part.size, stream) == part.size);
        start += part.size;
    }
    if (status != SKS_NOT_FOUND)
        require(status);
    sks_buffer_free(&part);
    sks_iter_destroy(iter);
    require(sks_close(snapshot));
}

/* Reads no chunk. */
static void list_files(sks_db *db)
{
    const sks_slice prefix = sks_text("file/");
    sks_iter *iter;
    require(sks_iter_create(db, &(sks_range){.prefix = prefix}, &iter));
    sks_status status;
    while ((status = sks_iter_next(iter)) == SKS_OK) {
        const sks_slice key = sks_iter_key(iter);
        const sks_slice value = sks_iter_value(iter);
        key_text entry;
        (void)snprintf(entry, sizeof entry, "%.*s", (int)value.size, (const char *)value.data);
        printf("%.*s: %s bytes\n", (int)(key.size - prefix.size),
               (const char *)key.data + prefix.size, strchr(entry, ' ') + 1);
    }
    if (status != SKS_NOT_FOUND)
        require(status);
    sks_iter_destroy(iter);
}

/* Deletes the chunks that a crash left without a name. No upload may be under way. */
static void drop_unfinished_uploads(sks_db *db)
{
    sks_iter *iter;
    require(sks_iter_create(db, &(sks_range){.prefix = sks_text("upload/")}, &iter));
    sks_status status;
    while ((status = sks_iter_next(iter)) == SKS_OK) {
        require(delete_chunks(db, (int64_t)last_number(sks_iter_key(iter))));
        require(sks_delete(db, sks_iter_key(iter), 0));
    }
    if (status != SKS_NOT_FOUND)
        require(status);
    sks_iter_destroy(iter);
}

/* Stores a file that holds `text` so many times. */
static void store_sample(sks_db *db, const char *name, const char *text, int times)
{
    FILE *stream = tmpfile();
    require_stream(stream != NULL);
    for (int i = 0; i < times; i++)
        require_stream(fputs(text, stream) != EOF);
    require_stream(fseek(stream, 0, SEEK_SET) == 0);
    store_file(db, name, stream);
    require_stream(fclose(stream) == 0);
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        (void)fprintf(stderr, "usage: files DIRECTORY\n");
        return EXIT_FAILURE;
    }
    sks_db *db;
    require(sks_open(argv[1], &(sks_options){.create_if_missing = true}, &db));
    drop_unfinished_uploads(db);
    store_sample(db, "digits.txt", "0123456789", 100000);
    store_sample(db, "note.txt", "a first draft", 1);
    store_sample(db, "note.txt", "the end", 1);
    list_files(db);

    read_file(db, "digits.txt", CHUNK_SIZE - 2, CHUNK_SIZE + 3, stdout); /* from two chunks */
    printf("\n");
    read_file(db, "note.txt", 4, 100, stdout);
    printf("\n");
    require(sks_close(db));
    return EXIT_SUCCESS;
}

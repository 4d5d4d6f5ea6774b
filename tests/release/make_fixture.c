/* Writes a fixture into the current directory, which must be empty: the database `db`; its
 * `contents.txt`, which comes from a plain array and not from the database; the database
 * `backwards`, in a custom order; and the encoded batch `batch`.
 *
 * A released fixture is never written again. A new format gets a new directory beside it.
 *
 * The clock stands at START_MS and nothing runs in the background, so each flush stays a run.
 */
#include <unistd.h>

#include "backwards.h"
#include "listing.h"
#include "tests/support/support.h"

#define START_MS UINT64_C(1700000000000)
#define MILLENNIUM_MS (UINT64_C(1000) * 365 * 24 * 3600 * 1000)
enum { KEYS = 400, OPEN = -1, FOR_EVER = 0, A_SECOND_MS = 1000 };

static sks_db *db;
static struct {
    bool present;
    char value[64];
    uint64_t expiry_ms;
} model[KEYS];

/* In ascending order. The first is empty, and the last is not text. */
static sks_slice key_at(int i)
{
    if (i == 0)
        return sks_text("");
    return i == KEYS - 1 ? sks_bytes("\xff\0\n", 3) : text("key-%03d", i);
}

/* Notes a put in the model and returns its value, which is empty now and then. */
static sks_slice note_put(int i, const char *label, uint64_t ttl_ms)
{
    model[i].present = ttl_ms != A_SECOND_MS;
    model[i].expiry_ms = ttl_ms == FOR_EVER ? 0 : START_MS + ttl_ms;
    model[i].value[0] = '\0';
    if (i % 37 != 1)
        (void)snprintf(model[i].value, sizeof model[i].value, "%s, number %d", label, i);
    return sks_text(model[i].value);
}

static void put_keys(int from, int to, const char *label, uint64_t ttl_ms)
{
    for (int i = from; i < to; i++) {
        const sks_slice value = note_put(i, label, ttl_ms);
        OK(ttl_ms == FOR_EVER ? sks_put(db, key_at(i), value, 0)
                              : sks_put_expiring(db, key_at(i), value, ttl_ms, 0));
    }
}

static void note_deletes(int from, int to)
{
    for (int i = from; i < to; i++)
        model[i].present = false;
}

static void delete_range(int from, int to)
{
    sks_range range = {0};
    if (from != OPEN)
        range.from = key_at(from);
    if (to != OPEN)
        range.to = key_at(to);
    OK(sks_delete_range(db, &range, 0));
    note_deletes(from == OPEN ? 0 : from, to == OPEN ? KEYS : to);
}

/* One of each kind of write, on the 40 keys from `base`, a multiple of ten, and at both ends. */
static void write_every_kind(int base, int edge, const char *label)
{
    put_keys(base, base + 4, label, FOR_EVER);
    put_keys(base + 4, base + 8, label, A_SECOND_MS);
    put_keys(base + 8, base + 12, label, MILLENNIUM_MS);
    OK(sks_delete_range(db, &(sks_range){.prefix = text("key-%02d", base / 10 + 2)}, 0));
    note_deletes(base + 20, base + 30);
    delete_range(base + 32, base + 38);
    delete_range(OPEN, edge);
    delete_range(KEYS - edge, OPEN);
    put_keys(0, 1, label, FOR_EVER);
    put_keys(KEYS - 1, KEYS, label, FOR_EVER);

    sks_batch *batch;
    OK(sks_batch_create(&batch));
    OK(sks_batch_delete(batch, key_at(base + 14)));
    note_deletes(base + 14, base + 15);
    OK(sks_batch_put(batch, key_at(base + 34), note_put(base + 34, label, FOR_EVER)));
    OK(sks_write(db, batch, SKS_SYNC));
    sks_batch_destroy(batch);
}

static void load_keys(int from, int to)
{
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    for (int i = from; i < to; i++)
        OK(sks_loader_put(loader, key_at(i), note_put(i, "loaded", FOR_EVER)));
    OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
}

/* Snapshots make the flush keep what they see. */
static void flush_revisions(int from, int to)
{
    sks_db *snapshots[3];
    for (int i = 0; i < 3; i++) {
        put_keys(from, to, text("revision %d", i).data, i == 1 ? MILLENNIUM_MS : FOR_EVER);
        OK(sks_snapshot(db, &snapshots[i]));
    }
    OK(sks_flush(db));
    for (int i = 0; i < 3; i++)
        OK(sks_close(snapshots[i]));
}

/* Leaves the database open, so that its last log is not sealed. */
static void write_database(void)
{
    OK(sks_open("db", &(sks_options){.create_if_missing = true, .no_compression = true}, &db));
    sks_db *snapshot; /* keeps the delete of all keys in a table */
    put_keys(0, 5, "erased", FOR_EVER);
    OK(sks_snapshot(db, &snapshot));
    OK(sks_delete_range(db, &(sks_range){.prefix = sks_text("")}, 0));
    put_keys(0, KEYS, "plain", FOR_EVER);
    OK(sks_flush(db));
    OK(sks_close(snapshot));
    OK(sks_close(db));

    OK(sks_open("db", NULL, &db));
    load_keys(150, 250);
    write_every_kind(50, 12, "flushed");
    flush_revisions(100, 160);
    write_every_kind(200, 8, "sealed");
    OK(sks_close(db));

    OK(sks_open("db", NULL, &db));
    write_every_kind(300, 4, "unsealed");
    put_keys(350, 353, "never synced", FOR_EVER);
}

static void write_backwards(void)
{
    db = open_backwards("backwards", &(int){0});
    put(db, "a", "1");
    put(db, "e", "2");
    put(db, "c", "3");
    put(db, "f", "4");
    OK(sks_flush(db));
    OK(sks_delete_range(db, &(sks_range){.from = sks_text("e"), .to = sks_text("c")}, 0));
    put(db, "g", "5");
    OK(sks_close(db));
}

static void write_batch(void)
{
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    OK(sks_batch_put(batch, sks_text("a"), sks_text("1")));
    OK(sks_batch_put_expiring(batch, sks_text("b"), sks_text("2"), MILLENNIUM_MS));
    OK(sks_batch_delete(batch, sks_text("c")));
    OK(sks_batch_delete_range(batch, &(sks_range){.prefix = sks_text("d")}));
    OK(sks_batch_delete_range(batch, &(sks_range){.from = sks_text("e"), .to = sks_text("f")}));
    OK(sks_batch_delete_range(batch, &(sks_range){.to = sks_text("0")}));
    OK(sks_batch_delete_range(batch, &(sks_range){.from = sks_text("x")}));
    sks_buffer bytes = {0};
    OK(sks_batch_encode(batch, &bytes));
    FILE *out = fopen("batch", "wbx");
    EXPECT(out != NULL && fwrite(bytes.data, bytes.size, 1, out) == 1 && fclose(out) == 0,
           "cannot write the batch");
    sks_buffer_free(&bytes);
    sks_batch_destroy(batch);
}

int main(void)
{
    FILE *out = fopen("contents.txt", "wx");
    EXPECT(out != NULL, "run this in an empty, writable directory");
    take_control();
    write_batch();
    write_backwards();
    write_database();
    for (int i = 0; i < KEYS; i++)
        if (model[i].present)
            list_entry(out, key_at(i), sks_text(model[i].value), model[i].expiry_ms);
    _exit(fclose(out) != 0);
}

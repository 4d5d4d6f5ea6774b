/* The input is log 1, and from a second magic on, log 2. */
#include "base/hash.h"
#include "db/batch.h"
#include "repair/salvage.h"
#include "tests/fuzz/files.h"

/* Logs the batch, which holds `count` writes, and clears it. */
static void append_record(struct wal_writer *writer, uint64_t *sequence, sks_batch *batch,
                          size_t count)
{
    const struct wal_record record = {*sequence, buffer_slice(&batch->writes)};
    OK(wal_append(writer, &record, hash_bytes(record.writes), false, &(bool){false}));
    *sequence += count;
    sks_batch_clear(batch);
}

static void append_log(sks_buffer *seed, uint64_t number, const char *order_name,
                       uint64_t *sequence)
{
    struct wal_writer *writer;
    sks_batch *batch;
    clear_database();
    OK(sks_batch_create(&batch));
    OK(wal_writer_create(scratch_folder(), "db/seed", number, order_name, 0, &writer));
    OK(sks_batch_put(batch, text("key1"), text("one")));
    append_record(writer, sequence, batch, 1);
    OK(sks_batch_put_expiring(batch, text("key2"), text("two"), 1000));
    OK(sks_batch_delete(batch, text("key1")));
    OK(sks_batch_delete_range(batch, &(sks_range){.from = text("key3"), .to = text("key5")}));
    append_record(writer, sequence, batch, 3);
    OK(wal_sync(writer, wal_length(writer)));
    const bool bytewise = strcmp(order_name, "bytewise") == 0;
    OK(sks_batch_delete_range(batch, bytewise ? &(sks_range){.prefix = text("ke")}
                                              : &(sks_range){.to = text("key2")}));
    OK(sks_batch_put(batch, text("key4"), sks_text("")));
    append_record(writer, sequence, batch, 2);
    OK(wal_seal(writer));
    wal_writer_close(writer);
    sks_batch_destroy(batch);
    append_file(seed, scratch("db/seed"));
}

static void make_seeds(seed_taker *take, void *context)
{
    const char *const orders[] = {"bytewise", reversed_order.name};
    for (size_t i = 0; i < 2; i++) {
        sks_buffer seed = {0};
        uint64_t sequence = 1;
        for (uint64_t number = 1; number <= 2; number++) {
            append_log(&seed, number, orders[i], &sequence);
            take(context, buffer_slice(&seed));
        }
        sks_buffer_free(&seed);
    }
}

/* Stores the logs and lists them. The first counts as sealed if its size is even. */
static void store_logs(const struct directory *directory, sks_slice input,
                       struct manifest *manifest)
{
    const sks_slice rest = slice_after(input, MIN(input.size, 1));
    const uint8_t *second = memmem(rest.data, rest.size, "SKS-LOG\n", 8);
    const size_t size = second != NULL ? (size_t)(second - slice_bytes(input)) : input.size;
    const sks_slice parts[] = {slice_of(input.data, size), slice_after(input, size)};
    for (size_t i = 0; i < (second != NULL ? 2U : 1U); i++) {
        struct file_path path;
        const struct manifest_log entry = {i + 1, i == 0 && size % 2 == 0 ? size : 0,
                                           LOG_IDENTITY_UNKNOWN};
        store_file(folder_path(&directory->folder,
                               file_name(FILE_LOG, entry.number, &(struct file_name){0}), &path),
                   parts[i]);
        OK(ARRAY_APPEND(&manifest->logs, entry));
    }
}

static void salvage(struct directory *directory, const struct manifest *manifest)
{
    struct replay replay = {directory, 4 << 10, .sequence = 0};
    struct damage_report damage_report = {.directory = directory};
    for (size_t i = 0; i < manifest->logs.count; i++) {
        const sks_status status =
            salvage_log(&manifest->logs.items[i], true, &replay, &damage_report);
        EXPECT(status == SKS_OK || status == SKS_UNSUPPORTED, "%s", sks_error_message());
    }
    replay_free(&replay);
}

static bool decode(sks_slice input)
{
    struct directory directory;
    struct manifest manifest = {0};
    enter_empty_database(&directory, input);
    store_logs(&directory, input, &manifest);
    struct replay replay = {&directory, 4 << 10, .sequence = 0};
    struct replay_logs logs = {0};
    sks_status status = replay_open(&logs, &directory, &manifest);
    if (status == SKS_OK)
        status = replay_run(&replay, &logs);
    EXPECT(status == SKS_OK || status == SKS_CORRUPT || status == SKS_UNSUPPORTED, "%s",
           sks_error_message());
    replay_close(&logs);
    replay_free(&replay);
    salvage(&directory, &manifest);
    manifest_free(&manifest);
    directory_free(&directory);
    return status == SKS_OK;
}

static void install(sks_slice input)
{
    struct directory directory;
    struct manifest manifest = {0};
    enter_empty_database(&directory, input);
    store_logs(&directory, input, &manifest);
    store_manifest(&directory, &manifest);
    directory_free(&directory);
}

const struct target log_target = {"log", make_seeds, decode, install};

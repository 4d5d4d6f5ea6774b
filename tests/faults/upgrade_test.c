/* A database of an older format is upgraded at its first writable open, and no crash there loses
 * any of it. The arguments are the format's version and the directory of such a database. */
#include <dirent.h>
#include <fcntl.h>

#include "base/format/header.h"
#include "base/hash.h"
#include "base/os/system.h"
#include "skipstone/feed.h"
#include "tests/faults/crash.h"
#include "tests/faults/fixture.h"
#include "version/manifest.h"

static const char *fixture;
static unsigned long fixture_format;
static const sks_options keeping_logs = {.kept_log_size = 1 << 20};
static sks_position oldest_position; /* It is zeroed unless the fixture has kept logs. */

static void copy_in(const char *name)
{
    static uint8_t bytes[256 << 10];
    FILE *in = fopen(text("%s/%s", fixture, name).data, "rb");
    EXPECT(in != NULL, "cannot open %s", name);
    const size_t size = fread(bytes, 1, sizeof bytes, in);
    assert_true(feof(in) && fclose(in) == 0);
    const int fd = os->open(AT_FDCWD, text(DB_PATH "/%s", name).data, O_RDWR | O_CREAT);
    assert_int_equal(os->write(fd, bytes, size, 0), size);
    assert_int_equal(os->sync(fd) | os->close(fd), 0);
}

/* The caller frees the manifest. */
static void read_manifest(struct manifest *manifest)
{
    struct directory directory;
    OK(directory_init(&directory, NULL));
    OK(folder_open(&directory.folder, DB_PATH, false));
    OK(manifest_read_alone(&directory, manifest));
    directory_free(&directory);
}

static void install_fixture(void)
{
    struct folder folder;
    OK(folder_open(&folder, DB_PATH, true));
    DIR *listing = opendir(fixture);
    EXPECT(listing != NULL, "cannot list %s", fixture);
    for (const struct dirent *entry; (entry = readdir(listing)) != NULL;)
        if (entry->d_name[0] != '.')
            copy_in(entry->d_name);
    assert_int_equal(closedir(listing), 0);
    OK(folder_sync(&folder));
    OK(folder_sync_parent(&folder));
    folder_close(&folder);

    struct manifest manifest = {0};
    read_manifest(&manifest);
    if (manifest.past.count > 1) {
        const struct segment *oldest = &manifest.past.items[0];
        oldest_position = (sks_position){manifest.database, oldest->history, oldest->last};
    }
    manifest_free(&manifest);
}

static uint64_t digest_position(sks_position position, uint64_t digest)
{
    return hash_seeded(slice_of(&position, sizeof position), digest);
}

/* Covers a follower's stored position, and every commit that the kept logs give to a feed. */
static uint64_t digest_history(sks_db *db, uint64_t digest)
{
    sks_position position;
    OK(sks_applied_position(db, &position, NULL));
    digest = digest_position(position, digest);
    if (oldest_position.database == 0)
        return digest;
    sks_feed *feed;
    sks_batch *batch;
    sks_buffer bytes = {0};
    sks_status status;
    OK(sks_feed_create(db, &oldest_position, 0, &feed));
    OK(sks_batch_create(&batch));
    while ((status = sks_feed_next(feed, 0, batch, &position)) == SKS_OK) {
        OK(sks_batch_encode(batch, &bytes));
        digest = digest_position(position, hash_seeded(sks_buffer_slice(&bytes), digest));
    }
    EXPECT_STATUS(status, SKS_NOT_FOUND);
    assert_true(bytes.size > 0);
    sks_buffer_free(&bytes);
    sks_batch_destroy(batch);
    sks_feed_destroy(feed);
    return digest;
}

/* Covers every entry and the history, which are read with no change to the disk. */
static uint64_t digest_of(struct disk *volume)
{
    sks_db *db;
    sks_iter *iter;
    sks_status status;
    uint64_t digest = 0;
    mount_read_only(volume);
    OK(sks_verify(DB_PATH, NULL, NULL, NULL));
    OK(sks_open(DB_PATH, &(sks_options){.read_only = true}, &db));
    OK(sks_iter_create(db, NULL, &iter));
    while ((status = sks_iter_next(iter)) == SKS_OK)
        digest = hash_seeded(sks_iter_value(iter),
                             hash_seeded(sks_iter_key(iter), digest + sks_iter_expiry(iter)));
    EXPECT_STATUS(status, SKS_NOT_FOUND);
    sks_iter_destroy(iter);
    digest = digest_history(db, digest);
    OK(sks_close(db));
    mount_disk(volume, NULL);
    return digest;
}

static bool is_upgraded(void)
{
    struct manifest manifest = {0};
    read_manifest(&manifest);
    const unsigned version = manifest.version;
    assert_true(version == fixture_format || version == FORMAT_VERSION);
    assert_int_equal(manifest.identity != 0, version > 1);
    manifest_free(&manifest);
    return version == FORMAT_VERSION;
}

static void open_and_compact(void)
{
    sks_db *db;
    OK(sks_open(DB_PATH, &keeping_logs, &db));
    OK(sks_compact(db, NULL));
    OK(sks_close(db));
}

static void a_crash_at_any_point_of_the_upgrade_loses_nothing(void **state)
{
    install_fixture();
    const uint64_t whole = digest_of(disk);
    size_t upgraded[2] = {0};
    for (uint64_t seed = 0, random = 1; seed < 6; seed++) {
        struct disk *copy = disk_after_kill(disk);
        sequels_begin(copy, true, 1, &random);
        open_and_compact();
        struct sequels crashes = sequels_end();
        for (size_t i = 0; i < crashes.count; i++) {
            assert_int_equal(digest_of(crashes.disks[i]), whole);
            upgraded[is_upgraded()]++;
            assert_true(fixture_format > 1 || is_upgraded() ||
                        disk_find(crashes.disks[i], MANIFEST_COPY_PATH).node == 0);
            open_and_compact();
            assert_int_equal(digest_of(crashes.disks[i]), whole);
        }
        sequels_free(&crashes);
        disk_destroy(copy);
    }
    assert_true(upgraded[false] > 10 && upgraded[true] > 10);
    mount_disk(disk, NULL);
}

static void a_copy_from_an_earlier_upgrade_does_not_outlast_this_one(void **state)
{
    install_fixture();
    const uint64_t whole = digest_of(disk);
    sks_db *db;
    OK(sks_open(DB_PATH, &keeping_logs, &db));
    OK(sks_close(db));
    disk_lose_file(disk, DB_PATH "/" MANIFEST_NAME);
    for (unsigned number = 1; number < 20; number++) {
        disk_lose_file(disk, text(DB_PATH "/%06u.table", number).data);
        disk_lose_file(disk, text(DB_PATH "/%06u.wal", number).data);
    }
    install_fixture();
    assert_true(!is_upgraded() && disk_find(disk, MANIFEST_COPY_PATH).node != 0);
    uint64_t random = 1;
    struct disk *copy = disk_after_kill(disk);
    sequels_begin(copy, true, 3, &random);
    open_and_compact();
    struct sequels crashes = sequels_end();
    for (size_t i = 0; i < crashes.count; i++)
        assert_int_equal(digest_of(crashes.disks[i]), whole);
    sequels_free(&crashes);
    disk_destroy(copy);
    mount_disk(disk, NULL);
}

static void the_upgrade_rewrites_no_table_and_no_log(void **state)
{
    install_fixture();
    struct disk *before = disk_after_kill(disk);
    sks_db *db;
    OK(sks_open(DB_PATH, &keeping_logs, &db));
    assert_true(is_upgraded());
    for (size_t i = 0; i < before->visible.count; i++) {
        const struct entry *old = &before->visible.items[i];
        if (old->name[0] != '0')
            continue;
        const struct contents *was = &before->nodes[old->node]->pages.cache;
        const struct contents *is = &disk->nodes[old->node]->pages.cache;
        assert_int_equal(disk_find(disk, text(DB_PATH "/%s", old->name).data).node, old->node);
        assert_true(same(slice_of(was->data, was->size), slice_of(is->data, is->size)));
    }
    OK(sks_close(db));
    disk_destroy(before);
}

static int refuse_new_bytes(unsigned call)
{
    return (call & CALL_WRITES) != 0 ? ENOSPC : 0;
}

static void a_full_disk_puts_the_upgrade_off(void **state)
{
    install_fixture();
    const uint64_t whole = digest_of(disk);
    sks_db *db;
    mount_disk(disk, refuse_new_bytes);
    OK(sks_open(DB_PATH, &keeping_logs, &db));
    assert_true(count_keys(db) > 0 && !is_upgraded());
    mount_disk(disk, NULL);
    OK(sks_close(db));
    assert_true(is_upgraded());
    assert_int_equal(digest_of(disk), whole);
}

int main(int argc, char **argv)
{
    EXPECT(argc == 3, "usage: upgrade_test FORMAT DATABASE");
    fixture_format = strtoul(argv[1], NULL, 10);
    fixture = argv[2];
    const struct CMUnitTest tests[] = {
        ON_DISK(a_crash_at_any_point_of_the_upgrade_loses_nothing),
        ON_DISK(the_upgrade_rewrites_no_table_and_no_log),
        ON_DISK(a_full_disk_puts_the_upgrade_off),
    };
    /* A database of a later format brings its own copy of the manifest. */
    const struct CMUnitTest format_1_tests[] = {
        ON_DISK(a_copy_from_an_earlier_upgrade_does_not_outlast_this_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL) +
           (fixture_format == 1 ? cmocka_run_group_tests(format_1_tests, NULL, NULL) : 0);
}

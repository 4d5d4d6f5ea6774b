/* The input is the manifest of a small database, whose other files are sound. */
#include <glob.h>

#include "tests/fuzz/files.h"
#include "version/manifest_codec.h"

enum { FILES_MAX = 10 };

/* Made once, and kept for as long as the process lives. */
static struct {
    size_t count;
    char names[FILES_MAX][32];
    sks_buffer contents[FILES_MAX], manifest;
} sample;

/* Three runs, a range table, two value tables and a sealed log. */
static void write_sample(void)
{
    static const char large[10000] = "a large value";
    clear_database();
    sks_db *db = open_db(NULL);
    for (unsigned i = 0; i < 9; i++) {
        OK(sks_put(db, text("key%u", i * 2 % 7), text("value%u", i), 0));
        if (i == 1 || i == 2 || i == 4)
            OK(sks_put(db, text("key%u", i), sks_bytes(large, sizeof large), 0));
        if (i == 7)
            OK(sks_delete_range(db, &(sks_range){.from = text("key3"), .to = text("key5")}, 0));
        if (i % 3 == 2)
            OK(sks_flush(db));
    }
    put(db, "key9", "logged");
    OK(sks_close(db));
}

static void load_sample(void)
{
    if (sample.count > 0)
        return;
    write_sample();
    glob_t found;
    assert_int_equal(glob(scratch("db/0*"), 0, NULL, &found), 0);
    EXPECT(found.gl_pathc <= FILES_MAX, "the sample has too many files");
    for (size_t i = 0; i < found.gl_pathc; i++) {
        (void)snprintf(sample.names[i], sizeof sample.names[i], "db%s",
                       strrchr(found.gl_pathv[i], '/'));
        append_file(&sample.contents[i], found.gl_pathv[i]);
    }
    sample.count = found.gl_pathc;
    globfree(&found);
    append_file(&sample.manifest, scratch("db/" MANIFEST_NAME));
}

static void make_seeds(seed_taker *take, void *context)
{
    load_sample();
    take(context, buffer_slice(&sample.manifest));
}

static bool decode(sks_slice input)
{
    struct manifest manifest = {0};
    const sks_status status = manifest_decode(&manifest, input, "the manifest", "bytewise");
    EXPECT(status == SKS_OK || status == SKS_CORRUPT || status == SKS_UNSUPPORTED, "%s",
           sks_error_message());
    EXPECT(manifest.logs.count + manifest.tables.count <= 16 * input.size,
           "a count has decided an allocation");
    manifest_free(&manifest);
    return status == SKS_OK;
}

static void install(sks_slice input)
{
    load_sample();
    clear_database();
    for (size_t i = 0; i < sample.count; i++)
        store_file(scratch(sample.names[i]), buffer_slice(&sample.contents[i]));
    store_file(scratch("db/" MANIFEST_NAME), input);
}

const struct target manifest_target = {"manifest", make_seeds, decode, install};

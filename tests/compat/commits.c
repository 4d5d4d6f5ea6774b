#include "commits.h"

#include "clock.h"

/* So many that the steps between two reopens overflow the write buffer. */
enum { ENTRIES_EACH = 8 };

/* The fixture's own disk while another is checked, so that a failure there can be torn down. */
static struct disk *set_aside;

int simulated_set_up(void **state)
{
    fixture_set_up(state);
    struct fixture *f = *state;
    f->path = (struct path){"/db"};
    leveldb_options_set_write_buffer_size(f->options, SMALL_WRITE_BUFFER);
    simulated_begin();
    return 0;
}

int simulated_tear_down(void **state)
{
    simulated_watch(NULL);
    fault_end();
    if (set_aside != NULL)
        simulated_swap(set_aside);
    set_aside = NULL;
    fixture_tear_down(state);
    simulated_end();
    return 0;
}

void start_afresh(struct fixture *f)
{
    close_db(f);
    simulated_end();
    simulated_begin();
}

static char *try_write(struct fixture *f, unsigned from, unsigned to, bool sync)
{
    leveldb_writebatch_t *batch = leveldb_writebatch_create();
    for (unsigned number = from; number < to; number++) {
        const struct entry entry = numbered(number, 0);
        leveldb_writebatch_put(batch, entry.key, KEY_SIZE, entry.value, VALUE_SIZE);
    }
    char *error = NULL;
    leveldb_writeoptions_set_sync(f->writing, sync);
    leveldb_write(f->db, f->writing, batch, &error);
    leveldb_writeoptions_set_sync(f->writing, 0);
    leveldb_writebatch_destroy(batch);
    return error;
}

char *try_commit(struct fixture *f, struct progress *progress, bool sync)
{
    const unsigned from = progress->acknowledged * ENTRIES_EACH;
    progress->begun = progress->acknowledged + 1;
    char *error = try_write(f, from, from + ENTRIES_EACH, sync);
    if (error == NULL)
        progress->acknowledged++;
    if (error == NULL && sync)
        progress->synced = progress->acknowledged;
    return error;
}

char *try_empty_synced_batch(struct fixture *f, struct progress *progress)
{
    char *error = try_write(f, 0, 0, true);
    if (error == NULL)
        progress->synced = progress->acknowledged;
    return error;
}

char *try_step(struct fixture *f, struct progress *progress, unsigned step)
{
    if (f->db == NULL)
        return try_open_db(f);
    switch (step) {
    case 6:
    case 100:
        close_db(f);
        return NULL;
    case 86:
    case 112:
        pass_time(f->db, 1000);
        return NULL;
    case 92:
        compact_db(f);
        return NULL;
    case 80:
    case 106:
        return try_empty_synced_batch(f, progress);
    default:
        return try_commit(f, progress, step % 19 == 3);
    }
}

void expect_prefix(struct fixture *f, unsigned least, unsigned most)
{
    unsigned count = least;
    while (count < most && has_numbered(f, count * ENTRIES_EACH))
        count++;
    expect_numbered(f, 0, count * ENTRIES_EACH, 0);
}

void expect_prefix_on(struct disk *disk, const struct fixture *f, unsigned least, unsigned most)
{
    set_aside = simulated_swap(disk);
    struct fixture survivor = *f;
    open_db(&survivor);
    expect_prefix(&survivor, least, most);
    close_db(&survivor);
    simulated_replace(set_aside);
    set_aside = NULL;
}

void expect_to_survive_a_crash(const struct fixture *f, const struct progress *progress)
{
    expect_prefix_on(simulated_after_kill(), f, progress->acknowledged, progress->begun);
    expect_prefix_on(simulated_after_power_loss(), f, progress->synced, progress->begun);
}

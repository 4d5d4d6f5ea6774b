/* How often a bulk load of ascending keys may train a codebook. */
#include "compaction/trainer.h"
#include "tests/faults/wrap.h"
#include "tests/support/disk.h"
#include "tests/support/records.h"

/* This many records fill about ten tables. */
enum { MANY = 12 * RECORDS };

static unsigned trainings;

WRAP(sks_status, trainer_choose, struct trainer *, struct coding_request, struct coding *);

sks_status wrap_trainer_choose(struct trainer *trainer, struct coding_request request,
                               struct coding *coding)
{
    trainings += request.may_train;
    return real_trainer_choose(trainer, request, coding);
}

/* Loads random values, which no codebook suits, between two equal stretches of text. */
static struct table_summary load(uint64_t random_values, uint64_t records)
{
    take_control();
    sks_db *db = open_db(NULL);
    sks_loader *loader;
    sks_buffer buffer = {0};
    trainings = 0;
    OK(sks_loader_create(db, &loader));
    const uint64_t random_end = records + random_values;
    for (uint64_t i = 0; i < random_end + records; i++) {
        const bool is_random = i >= records && i < random_end;
        OK(sks_loader_put(loader, key_of(i),
                          is_random ? noise(&buffer, i, RECORD_SIZE) : record_of(i, 0)));
    }
    OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
    sks_buffer_free(&buffer);
    expect_records(db, random_end, random_end + records, 0);
    const struct table_summary summary = summarize_tables(db);
    OK(sks_close(db));
    return summary;
}

static void a_load_trains_less_often_as_it_grows(void **state)
{
    assert_true(load(MANY, 0).tables >= 10);
    assert_in_range(trainings, 3, 4);
}

static void text_after_random_values_is_soon_coded_again(void **state)
{
    const struct table_summary summary = load(3 * (uint64_t)RECORDS, MANY);
    assert_in_range(summary.tables - summary.coded_tables, 2, 4);
    assert_true(summary.coded_tables > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_load_trains_less_often_as_it_grows),
        TEST(text_after_random_values_is_soon_coded_again),
    };
    prefer_memory();
    return cmocka_run_group_tests(tests, NULL, NULL);
}

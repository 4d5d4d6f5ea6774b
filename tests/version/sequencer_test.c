/* Sequences become visible in order. */
#include "tests/support/support.h"

#include <pthread.h>

#include "base/os/mutex.h"
#include "base/os/thread.h"
#include "version/sequencer.h"

static atomic_int faults;

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition) && atomic_fetch_add(&faults, 1) == 0)                                     \
            print_error("line %d: %s (%s)\n", __LINE__, #condition, sks_error_message());          \
    } while (0)

static struct sequencer sequencer;

static void *publish_one(void *sequence)
{
    sequencer_publish(&sequencer, *(const uint64_t *)sequence, *(const uint64_t *)sequence);
    CHECK(sequencer_visible(&sequencer) >= *(const uint64_t *)sequence);
    return NULL;
}

static void writers_that_fell_asleep_are_published_in_order(void **state)
{
    static uint64_t sequences[] = {4, 2, 3};
    pthread_t threads[3];
    faults = 0;
    sequencer_init(&sequencer);
    for (size_t i = 0; i < 3; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, publish_one, &sequences[i]), 0);
    while (sequencer.parked_count < 3)
        yield_core();
    /* Long enough for them to give up yielding; the result must be the same if they have not. */
    for (int i = 0; i < 20 * YIELDS_BEFORE_SLEEP; i++)
        yield_core();
    assert_int_equal(sequencer_visible(&sequencer), 0);
    sequencer_publish(&sequencer, 1, 1);
    for (size_t i = 0; i < 3; i++)
        assert_int_equal(pthread_join(threads[i], NULL), 0);
    assert_true(sequencer_visible(&sequencer) == 4 && faults == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(writers_that_fell_asleep_are_published_in_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

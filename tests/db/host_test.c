/* A database in a process that has been set up as daemons are. */
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "tests/support/child.h"
#include "tests/support/disk.h"

struct logger {
    atomic_bool done;
    size_t lines_accepted;
};

static void *log_to_standard_streams(void *argument)
{
    struct logger *logger = argument;
    for (int stream = 0; !logger->done; stream = (stream + 1) % 3)
        logger->lines_accepted += write(stream, "a line\n", 7) >= 0;
    return NULL;
}

static void work_with_closed_streams(void *context)
{
    for (int stream = 0; stream < 3; stream++)
        assert_int_equal(close(stream), 0);
    struct logger logger = {false, 0};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, log_to_standard_streams, &logger), 0);
    sks_db *db = open_db(NULL);
    for (int i = 0; i < 200; i++) {
        put(db, "key", "value");
        OK(sks_flush(db));
    }
    OK(sks_close(db));
    logger.done = true;
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_int_equal(logger.lines_accepted, 0);
    /* No later file can take a stream's place, and the streams still act as closed ones. */
    for (int stream = 0; stream < 3; stream++)
        assert_true(fcntl(stream, F_GETFD) == FD_CLOEXEC && read(stream, &(char){0}, 1) < 0);
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
}

static void no_file_takes_the_place_of_a_closed_standard_stream(void **state)
{
    child_run(work_with_closed_streams, NULL);
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(no_file_takes_the_place_of_a_closed_standard_stream),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Gives each test of a program an empty simulated disk. */
#ifndef TESTS_FAULTS_FIXTURE_H
#define TESTS_FAULTS_FIXTURE_H

#include "tests/faults/mount.h"
#include "tests/faults/verdict.h"
#include "tests/support/support.h"

#define ON_DISK(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

static struct disk *disk;

static inline int set_up(void **state)
{
    verdict_reset();
    disk = disk_create(1);
    mount_install();
    mount_disk(disk, NULL);
    return 0;
}

static inline int tear_down(void **state)
{
    disk_destroy(disk);
    EXPECT(verdict() == NULL, "%s", verdict());
    return 0;
}

#endif

/* The test of the teeth builds the library from copies in which each call to a sync goes through
 * SYNC_SITE, so that it can take out any one of them. The linker gathers the sites in a section, so
 * those that never run are known too. */
#ifndef TESTS_FAULTS_SYNC_SITE_H
#define TESTS_FAULTS_SYNC_SITE_H

#include "skipstone/base.h"

struct sync_site {
    const char *file, *function;
    long line;
};

extern const struct sync_site *sync_site_taken_out;

#define SYNC_SITE(call, ...)                                                                       \
    __extension__({                                                                                \
        static const struct sync_site site_ = {__FILE__, __func__, __LINE__};                      \
        __attribute__((section("sync_sites"), used)) static const struct sync_site *const entry_ = \
            &site_;                                                                                \
        &site_ == sync_site_taken_out ? SKS_OK : call(__VA_ARGS__);                                \
    })

#endif

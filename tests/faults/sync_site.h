/* Supports the mutation test which proves that every sync is needed. That test builds the library
 * from copies of the sources in which each sync goes through SYNC_SITE, so it can disable any one
 * sync. The linker gathers the sites in a section, so the test also knows of sites that never
 * run. */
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

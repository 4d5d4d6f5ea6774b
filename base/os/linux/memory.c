#include "base/os/memory.h"

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

#include "base/os/linux/huge_pages.h"
#include "base/os/linux/text_file.h"
#include "base/os/platform.h"

/* These need Linux 5.14 and 6.1, and older kernels refuse them. */
#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif
#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25
#endif

void platform_avoid_huge_pages(void *start, size_t size)
{
    (void)madvise(start, size, MADV_NOHUGEPAGE);
}

void platform_discard_pages(void *start, size_t size)
{
    (void)madvise(start, size, MADV_DONTNEED);
}

void memory_prefer_huge_pages(void *start, size_t size)
{
    (void)madvise(start, size, MADV_HUGEPAGE);
}

/* A setting lists its choices, with the current one in brackets: "always [madvise] never". */
static void note_setting(void *allowed, char *line)
{
    if (strstr(line, "[inherit]") == NULL)
        *(bool *)allowed = strstr(line, "[never]") == NULL;
}

bool huge_pages_are_allowed(const char *settings_folder)
{
    /* Since Linux 6.8, the setting for one size of page may override the general setting. */
    static const char *const names[] = {"enabled", "hugepages-2048kB/enabled"};
    bool allowed = false;
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        char path[256];
        if (snprintf(path, sizeof path, "%s/%s", settings_folder, names[i]) < (int)sizeof path)
            for_each_line(path, note_setting, &allowed);
    }
    return allowed;
}

void memory_collapse_into_huge_pages(void *start, size_t size)
{
    /* Unlike other advice, MADV_COLLAPSE overrides the system's setting. */
    if (huge_pages_are_allowed("/sys/kernel/mm/transparent_hugepage"))
        (void)madvise(start, size, MADV_COLLAPSE);
}

void memory_prefault(void *start, size_t size)
{
    (void)madvise(start, size, MADV_POPULATE_WRITE);
}

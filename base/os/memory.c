#include "base/os/memory.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/os/text_file.h"

/* These need Linux 5.14 and 6.1, and older kernels refuse them. */
#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif
#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25
#endif

void *memory_map(size_t size)
{
    size = round_up(size, (size_t)getpagesize());
    uint8_t *start =
        mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
    const size_t lead = round_up((uintptr_t)start, HUGE_PAGE) - (uintptr_t)start;
    /* If trimming fails, some untouched address space stays mapped. */
    if (lead > 0)
        (void)munmap(start, lead);
    (void)munmap(start + lead + size, HUGE_PAGE - lead);
    (void)madvise(start + lead, size, MADV_NOHUGEPAGE);
    return start + lead;
}

void memory_unmap(void *block, size_t size)
{
    (void)munmap(block, size); /* It fails only for an address that was never mapped. */
}

void memory_copy_and_discard(void *to, const void *from, size_t size)
{
    /* Each step ends where a page of any size ends. A partial page at either end is left alone. */
    for (size_t done = 0; done < size;) {
        const uintptr_t start = (uintptr_t)from + done;
        const size_t step = MIN(HUGE_PAGE - start % HUGE_PAGE, size - done);
        memcpy((uint8_t *)to + done, (const uint8_t *)from + done, step);
        /* If the advice fails, the pages are freed with the rest. */
        if (step == HUGE_PAGE) /* NOLINTNEXTLINE(performance-no-int-to-ptr): it drops the const */
            (void)madvise((void *)start, step, MADV_DONTNEED);
        done += step;
    }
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

#include "base/os/memory.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/os/platform.h"

size_t memory_page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE); /* Every system has this figure. */
}

void *memory_map(size_t size)
{
    size = round_up(size, memory_page_size());
    uint8_t *start =
        mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
    const size_t lead = round_up((uintptr_t)start, HUGE_PAGE) - (uintptr_t)start;
    /* If trimming fails, some untouched address space stays mapped. */
    if (lead > 0)
        (void)munmap(start, lead);
    (void)munmap(start + lead + size, HUGE_PAGE - lead);
    platform_avoid_huge_pages(start + lead, size);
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
            platform_discard_pages((void *)start, step);
        done += step;
    }
}

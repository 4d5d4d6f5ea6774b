#include "tests/faults/pages.h"

#include "base/bytes.h"
#include "tests/faults/chance.h"
#include "tests/faults/heap.h"
#include "tests/faults/verdict.h"

enum {
    PAGE = 512,
    /* How far a file can outgrow a writable mapping. */
    GROWTH_MAX = 512 << 10,
};

enum fate { KEPT, DROPPED, ZEROED, TORN, FATES };

static struct contents contents_copy(struct contents contents)
{
    return (struct contents){heap_copy(contents.data, contents.size), contents.size};
}

static void contents_resize(struct contents *contents, size_t size)
{
    contents->data = heap_resize(contents->data, size);
    if (size > contents->size)
        memset(contents->data + contents->size, 0, size - contents->size);
    contents->size = size;
}

static void make_room(struct pages *pages, size_t size)
{
    if (size <= pages->capacity)
        return;
    if (pages->mappings > 0)
        verdict_abort("a mapped file outgrew the simulated cache");
    pages->cache.data = heap_resize(pages->cache.data, size);
    pages->capacity = size;
}

void pages_resize(struct pages *pages, size_t size)
{
    make_room(pages, size);
    if (size > pages->cache.size)
        memset(pages->cache.data + pages->cache.size, 0, size - pages->cache.size);
    pages->cache.size = size;
}

void *pages_map(struct pages *pages, size_t size, bool writable)
{
    make_room(pages, size + (writable ? GROWTH_MAX : 0));
    pages->mappings++;
    return pages->cache.data;
}

static bool is_forgotten(const struct pages *pages, size_t offset, size_t size)
{
    return offset + size <= pages->forgotten.size &&
           memcmp(pages->forgotten.data + offset, pages->cache.data + offset, size) == 0;
}

static void write_page(uint8_t *to, const uint8_t *from, size_t size, enum fate fate,
                       uint64_t *random)
{
    if (fate == KEPT || fate == TORN)
        memcpy(to, from, fate == KEPT ? size : below(random, size));
    for (size_t i = 0; fate == ZEROED && i < size; i++)
        if (to[i] != from[i])
            to[i] = 0;
}

static size_t size_after(const struct pages *pages, enum luck luck, uint64_t *random)
{
    const size_t old = pages->medium.size;
    const size_t new = pages->cache.size;
    if (luck != LUCK_MIXED)
        return luck == LUCK_ALL_KEPT ? new : old;
    if (one_in(random, 4))
        return old;
    return new > old &&one_in(random, 3) ? old + below(random, new - old) : new;
}

/* `medium` starts as the file's own, or as a copy of it. */
static void write_back(const struct pages *pages, struct contents *medium, enum luck luck,
                       uint64_t *random)
{
    contents_resize(medium, size_after(pages, luck, random));
    const size_t end = luck == LUCK_ALL_LOST ? 0 : MIN(medium->size, pages->cache.size);
    const unsigned odds = luck == LUCK_MIXED ? 1U << below(random, 4) : 0;
    for (size_t offset = 0; offset < end; offset += PAGE) {
        const size_t size = MIN(PAGE, end - offset);
        const uint8_t *page = pages->cache.data + offset;
        if (is_forgotten(pages, offset, size) || memcmp(medium->data + offset, page, size) == 0)
            continue;
        const enum fate fate = odds > 0 && one_in(random, odds) ? below(random, FATES) : KEPT;
        write_page(medium->data + offset, page, size, fate, random);
    }
}

static void mark_clean(struct pages *pages)
{
    heap_free(pages->forgotten.data);
    pages->forgotten = contents_copy(pages->cache);
}

void pages_sync(struct pages *pages)
{
    write_back(pages, &pages->medium, LUCK_ALL_KEPT, NULL);
    if (pages->forgotten.data != NULL)
        mark_clean(pages);
}

void pages_sync_head(struct pages *pages, size_t size)
{
    size = MIN(round_up(size, PAGE), pages->cache.size);
    contents_resize(&pages->medium, MAX(pages->medium.size, size));
    memcpy(pages->medium.data, pages->cache.data, size);
}

void pages_fail_sync(struct pages *pages, uint64_t *random)
{
    write_back(pages, &pages->medium, one_in(random, 2) ? LUCK_ALL_LOST : LUCK_MIXED, random);
    mark_clean(pages);
}

struct pages pages_copy(const struct pages *pages)
{
    struct pages copy = {.cache = contents_copy(pages->cache),
                         .medium = contents_copy(pages->medium),
                         .capacity = pages->cache.size};
    if (pages->forgotten.data != NULL)
        copy.forgotten = contents_copy(pages->forgotten);
    return copy;
}

struct pages pages_after_power_loss(const struct pages *pages, enum luck luck, uint64_t *random)
{
    struct contents medium = contents_copy(pages->medium);
    write_back(pages, &medium, luck, random);
    return (struct pages){
        .cache = contents_copy(medium), .medium = medium, .capacity = medium.size};
}

void pages_free(struct pages *pages)
{
    heap_free(pages->cache.data);
    heap_free(pages->medium.data);
    heap_free(pages->forgotten.data);
}

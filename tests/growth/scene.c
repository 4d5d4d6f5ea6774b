#include "tests/growth/scene.h"

enum { FIRST_OLD_KEY = 10000000, KEY_SIZE = 8, KEY_SLOTS = 16, VALUE_WORDS = 6, PRIME = 1000667 };

const sks_options scene_options = {.no_mmap = true};

void scene_open(struct scene *scene, long n)
{
    *scene = (struct scene){.n = n, .snapshots = calloc((size_t)n, sizeof(sks_db *))};
    EXPECT(scene->snapshots != NULL, "out of memory");
    scene->handles[DATABASE] = open_db(&scene_options);
}

void scene_close(struct scene *scene)
{
    sks_iter_destroy(scene->iterator);
    for (long i = 0; i < scene->n; i++)
        OK(sks_close(scene->snapshots[i]));
    free(scene->snapshots);
    for (size_t i = HANDLES; i-- > 0;)
        OK(sks_close(scene->handles[i]));
    OK(sks_destroy(scratch("db")));
}

void scene_add_old_readers(struct scene *scene)
{
    sks_db *db = scene->handles[DATABASE];
    OK(sks_snapshot(db, &scene->handles[SNAPSHOT]));
    OK(sks_begin(db, &scene->handles[TRANSACTION]));
    OK(sks_iter_create(db, NULL, &scene->iterator));
}

bool scene_has(const struct scene *scene, enum handle handle)
{
    return handle == ITERATOR ? scene->iterator != NULL : scene->handles[handle] != NULL;
}

sks_db *open_read_only(void)
{
    sks_options options = scene_options;
    options.read_only = true;
    return open_db(&options);
}

sks_slice key_at(long index, long offset)
{
    static char slots[KEY_SLOTS][KEY_SIZE];
    static unsigned next;
    char *key = slots[next++ % KEY_SLOTS];
    long number = FIRST_OLD_KEY + index * SPACING + offset;
    for (size_t i = KEY_SIZE; i-- > 0; number /= 10)
        key[i] = (char)('0' + number % 10);
    return (sks_slice){key, KEY_SIZE};
}

sks_range keys_between(long from, long to)
{
    return (sks_range){.from = key_at(from, OLD_KEY), .to = key_at(to, OLD_KEY)};
}

/* It does not compress, so that even the shorter history fills several blocks of a table. */
sks_slice value_of(long number)
{
    static uint64_t words[VALUE_WORDS];
    uint64_t bits = (uint64_t)number;
    for (size_t i = 0; i < VALUE_WORDS; i++)
        words[i] = bits = (bits ^ bits >> 29) * UINT64_C(0x9e3779b97f4a7c15) + 1;
    return (sks_slice){words, sizeof words};
}

sks_slice large_value_of(long number)
{
    static char bytes[8 << 10];
    const sks_slice start = value_of(number);
    memcpy(bytes, start.data, start.size);
    return (sks_slice){bytes, sizeof bytes};
}

long scatter(long i, long count)
{
    return i * PRIME % count;
}

#include "tests/faults/disk.h"

#include "base/bytes.h"
#include "tests/faults/chance.h"
#include "tests/faults/heap.h"
#include "tests/faults/verdict.h"

enum { ROOT = 1 };

static size_t add_node(struct disk *disk, const struct node *contents)
{
    disk->nodes = heap_resize(disk->nodes, (disk->node_count + 1) * sizeof(struct node *));
    disk->nodes[disk->node_count] = contents != NULL ? heap_copy(contents, sizeof *contents) : NULL;
    return disk->node_count++;
}

struct disk *disk_create(uint64_t seed)
{
    struct disk *disk = heap_copy(&(struct disk){.random = seed}, sizeof *disk);
    add_node(disk, NULL);
    add_node(disk, &(struct node){.directory = true, .parent = ROOT});
    return disk;
}

void disk_destroy(struct disk *disk)
{
    if (disk == NULL)
        return;
    if (disk->handles > 0)
        verdict_fail("%zu descriptors or mappings were left open", disk->handles);
    for (size_t i = 0; i < disk->node_count; i++) {
        if (disk->nodes[i] != NULL)
            pages_free(&disk->nodes[i]->pages);
        heap_free(disk->nodes[i]);
    }
    heap_free(disk->nodes);
    heap_free(disk->visible.items);
    heap_free(disk->synced.items);
    heap_free(disk->unsynced);
    heap_free(disk);
}

static struct entry *look_up(const struct entries *entries, const struct entry *wanted)
{
    for (size_t i = 0; i < entries->count; i++)
        if (entries->items[i].directory == wanted->directory &&
            strcmp(entries->items[i].name, wanted->name) == 0)
            return &entries->items[i];
    return NULL;
}

struct entry disk_find(const struct disk *disk, const char *path)
{
    return disk_find_from(disk, ROOT, path);
}

struct entry disk_find_from(const struct disk *disk, size_t start, const char *path)
{
    struct entry entry = {ROOT, path[0] == '/' ? ROOT : start, ""};
    while (*(path += path[0] == '/') != '\0') {
        const size_t size = strcspn(path, "/");
        if (size >= DISK_NAME_SIZE)
            verdict_abort("a name is too long for the simulated disk");
        entry = (struct entry){.directory = entry.node};
        memcpy(entry.name, path, size);
        path += size;
        const struct entry *found = look_up(&disk->visible, &entry);
        if (found != NULL)
            entry.node = found->node;
        else if (entry.directory != 0 && strcmp(entry.name, "..") == 0)
            entry.node = disk->nodes[entry.directory]->parent;
    }
    return entry;
}

static void take_out(struct entries *entries, const struct entry *entry)
{
    struct entry *found = look_up(entries, entry);
    if (found != NULL)
        *found = entries->items[--entries->count];
}

static void apply(struct entries *entries, const struct renaming *renaming)
{
    take_out(entries, &renaming->removed);
    take_out(entries, &renaming->added);
    if (renaming->added.node != 0)
        HEAP_PUSH(entries->items, entries->count, renaming->added);
}

static size_t directory_of(const struct renaming *renaming)
{
    return MAX(renaming->removed.directory, renaming->added.directory);
}

void disk_rename(struct disk *disk, const struct entry *removed, const struct entry *added)
{
    struct renaming renaming = {0};
    if (removed != NULL)
        renaming.removed = *removed;
    if (added != NULL)
        renaming.added = *added;
    apply(&disk->visible, &renaming);
    HEAP_PUSH(disk->unsynced, disk->unsynced_count, renaming);
}

void disk_add(struct disk *disk, struct entry *entry, bool directory)
{
    entry->node =
        add_node(disk, &(struct node){.directory = directory, .parent = entry->directory});
    disk_rename(disk, NULL, entry);
}

void disk_sync_directory(struct disk *disk, size_t directory)
{
    size_t kept = 0;
    for (size_t i = 0; i < disk->unsynced_count; i++) {
        if (directory_of(&disk->unsynced[i]) == directory)
            apply(&disk->synced, &disk->unsynced[i]);
        else
            disk->unsynced[kept++] = disk->unsynced[i];
    }
    disk->unsynced_count = kept;
}

static struct entries copy_entries(struct entries entries)
{
    return (struct entries){heap_copy(entries.items, entries.count * sizeof *entries.items),
                            entries.count};
}

/* A disk of the same kind with the synced names, and as yet none of their nodes. */
static struct disk *begin_successor(const struct disk *disk)
{
    struct disk *next = disk_create(disk->random);
    next->no_links = disk->no_links;
    next->no_reservations = disk->no_reservations;
    next->nodes = heap_resize(next->nodes, disk->node_count * sizeof(struct node *));
    while (next->node_count < disk->node_count)
        next->nodes[next->node_count++] = NULL;
    next->synced = copy_entries(disk->synced);
    return next;
}

/* Gives the successor a node without contents. NULL if it needs none or has it already. */
static struct node *inherit(struct disk *next, const struct disk *disk, size_t index)
{
    if (index == 0 || next->nodes[index] != NULL)
        return NULL;
    const struct node node = {.directory = disk->nodes[index]->directory,
                              .parent = disk->nodes[index]->parent};
    return next->nodes[index] = heap_copy(&node, sizeof node);
}

struct disk *disk_after_kill(const struct disk *disk)
{
    struct disk *next = begin_successor(disk);
    next->visible = copy_entries(disk->visible);
    next->unsynced = heap_copy(disk->unsynced, disk->unsynced_count * sizeof *disk->unsynced);
    next->unsynced_count = disk->unsynced_count;
    for (size_t i = 0; i < disk->synced.count + disk->unsynced_count; i++) {
        const size_t index = i < disk->synced.count
                                 ? disk->synced.items[i].node
                                 : disk->unsynced[i - disk->synced.count].added.node;
        struct node *node = inherit(next, disk, index);
        if (node != NULL)
            node->pages = pages_copy(&disk->nodes[index]->pages);
    }
    return next;
}

static enum luck draw_luck(uint64_t *random)
{
    const unsigned luck = below(random, 4);
    return MIN(luck, LUCK_MIXED);
}

struct disk *disk_after_power_loss(const struct disk *disk, uint64_t *random)
{
    struct disk *next = begin_successor(disk);
    const enum luck names = draw_luck(random);
    for (size_t i = 0; i < disk->unsynced_count; i++)
        if (names == LUCK_ALL_KEPT || (names == LUCK_MIXED && one_in(random, 2)))
            apply(&next->synced, &disk->unsynced[i]);
    next->visible = copy_entries(next->synced);
    for (size_t i = 0; i < next->synced.count; i++) {
        const size_t index = next->synced.items[i].node;
        struct node *node = inherit(next, disk, index);
        if (node != NULL)
            node->pages =
                pages_after_power_loss(&disk->nodes[index]->pages, draw_luck(random), random);
    }
    return next;
}

void disk_lose_file(struct disk *disk, const char *path)
{
    const struct entry entry = disk_find(disk, path);
    if (entry.node == 0)
        return;
    disk_rename(disk, &entry, NULL);
    disk_sync_directory(disk, entry.directory);
}

static void spoil(struct disk *disk, const char *path, bool cut, uint64_t *random)
{
    const struct entry entry = disk_find(disk, path);
    if (entry.node == 0 || disk->nodes[entry.node]->pages.cache.size == 0)
        return;
    struct pages *pages = &disk->nodes[entry.node]->pages;
    /* Often near the start, which is all that a young log has in use. */
    const unsigned offset =
        below(random, one_in(random, 3) ? MIN(pages->cache.size, 128) : pages->cache.size);
    if (cut)
        pages_resize(pages, offset);
    else
        pages->cache.data[offset] ^= (uint8_t)(1U << below(random, 8));
    pages_sync(pages);
    disk_sync_directory(disk, entry.directory);
}

void disk_flip_bit(struct disk *disk, const char *path, uint64_t *random)
{
    spoil(disk, path, false, random);
}

void disk_cut_file(struct disk *disk, const char *path, uint64_t *random)
{
    spoil(disk, path, true, random);
}

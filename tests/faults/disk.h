/* A file system in memory that knows what has been synced, and promises no more than POSIX.
 *
 * Syncing a file does not save its name, and syncing a directory does not save the directory's own.
 * Any subset of a directory's unsynced changes may outlive a loss of power. A rename is atomic.
 * mount.h puts a disk behind the library.
 */
#ifndef TESTS_FAULTS_DISK_H
#define TESTS_FAULTS_DISK_H

#include "tests/faults/pages.h"

enum { DISK_NAME_SIZE = 40, DISK_DESCRIPTORS = 256 };

struct node {
    bool directory;
    size_t parent; /* of a directory */
    struct pages pages;
    int locked_by; /* a descriptor, or 0 */
};

/* A name in a directory. Nodes go by their index, in which 0 is none and 1 is the root. */
struct entry {
    size_t directory, node;
    char name[DISK_NAME_SIZE];
};

struct entries {
    struct entry *items;
    size_t count;
};

/* Either half may have an empty name. A rename has both. */
struct renaming {
    struct entry removed, added;
};

struct disk {
    struct node **nodes; /* NULL where a crash has freed one */
    size_t node_count;
    struct entries visible, synced;
    struct renaming *unsynced; /* oldest first */
    size_t unsynced_count;
    size_t descriptors[DISK_DESCRIPTORS]; /* their nodes */
    size_t handles;                       /* open descriptors and mappings */
    bool no_links, no_reservations;       /* what kind of file system it is */
    uint64_t random;
};

struct disk *disk_create(uint64_t seed);
void disk_destroy(struct disk *disk);

/* Follows an absolute path. `directory` is 0 if the path's parent is missing, and `node` is 0 if
 * its last name is. */
struct entry disk_find(const struct disk *disk, const char *path);

/* The same for a path that counts from a directory's node, unless it is absolute. */
struct entry disk_find_from(const struct disk *disk, size_t start, const char *path);

/* Makes a node for an entry that disk_find() found missing. */
void disk_add(struct disk *disk, struct entry *entry, bool directory);

/* Either entry may be NULL. If both are given they are in one directory. */
void disk_rename(struct disk *disk, const struct entry *removed, const struct entry *added);

void disk_sync_directory(struct disk *disk, size_t directory);

/* A new disk: what the next process finds if this one is killed now. What is unsynced stays so. */
struct disk *disk_after_kill(const struct disk *disk);

/* A new disk: one of the states in which a loss of power could leave this one. */
struct disk *disk_after_power_loss(const struct disk *disk, uint64_t *random);

/* Harm from outside, which is durable at once. Each does nothing to a file that is missing. */
void disk_lose_file(struct disk *disk, const char *path);
void disk_flip_bit(struct disk *disk, const char *path, uint64_t *random);
void disk_cut_file(struct disk *disk, const char *path, uint64_t *random);

#endif

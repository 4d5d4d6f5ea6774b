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

/* A name in a directory. Nodes are identified by index: 0 is no node, and 1 is the root. */
struct entry {
    size_t directory, node;
    char name[DISK_NAME_SIZE];
};

struct entries {
    struct entry *items;
    size_t count;
};

/* A change to a directory. A creation has only `added`, an unlink has only `removed`, and a rename
 * has both. An unused entry has an empty name. */
struct renaming {
    struct entry removed, added;
};

struct disk {
    struct node **nodes; /* NULL where a crash has freed one */
    size_t node_count;
    struct entries visible, synced;
    struct renaming *unsynced; /* oldest first */
    size_t unsynced_count;
    size_t descriptors[DISK_DESCRIPTORS]; /* the node that each descriptor has open */
    size_t handles;                       /* open descriptors and mappings */
    bool no_links, no_reservations;       /* the file system lacks hard links, or preallocation */
    uint64_t random;
};

struct disk *disk_create(uint64_t seed);
void disk_destroy(struct disk *disk);

/* Resolves an absolute path. In the result, `directory` is 0 if the parent directory is missing,
 * and `node` is 0 if the last component is missing. */
struct entry disk_find(const struct disk *disk, const char *path);

/* Like disk_find(), but a relative path is resolved from the directory `start`. */
struct entry disk_find_from(const struct disk *disk, size_t start, const char *path);

/* Makes a node for an entry that disk_find() found missing. */
void disk_add(struct disk *disk, struct entry *entry, bool directory);

/* Either entry may be NULL. If both are given they are in one directory. */
void disk_rename(struct disk *disk, const struct entry *removed, const struct entry *added);

void disk_sync_directory(struct disk *disk, size_t directory);

/* Returns a new disk, as the next process would find it if this process were killed now. Unsynced
 * changes stay unsynced. */
struct disk *disk_after_kill(const struct disk *disk);

/* A new disk: one of the states in which a loss of power could leave this one. */
struct disk *disk_after_power_loss(const struct disk *disk, uint64_t *random);

/* These damage a file from outside the library, and the damage is durable at once. They do nothing
 * if the file is missing. */
void disk_lose_file(struct disk *disk, const char *path);
void disk_flip_bit(struct disk *disk, const char *path, uint64_t *random);
void disk_cut_file(struct disk *disk, const char *path, uint64_t *random);

#endif

/* The link queue holds the nodes that are in a memtable's hash index but not yet in its skip list.
 * Gets find those nodes through the index. Whoever needs the list drains the queue first, which
 * links the nodes as one sorted group (sorted_group.h).
 *
 * No thread ever waits for another. A thread that drains the queue also links the nodes that
 * another thread has begun with, because a node may be linked by several threads at once. That work
 * is bounded by the queue's capacity.
 */
#ifndef MEMTABLE_LINK_QUEUE_H
#define MEMTABLE_LINK_QUEUE_H

#include "memtable/skiplist.h"

/* How far an indexed node has come. A write becomes visible only once its node has left the first
 * stage. A linked node may fall back to the second, which costs only a needless search. */
enum stage { STAGE_INDEXED, STAGE_QUEUED, STAGE_LINKED };

enum { LINK_QUEUE_CAPACITY_MAX = 8192 };

/* The three positions count the nodes since the start. The owner sets the first four fields. */
struct link_queue {
    struct skiplist *list;
    uint8_t *base; /* The nodes lie within HASH_INDEX_SPAN_MAX bytes after this address. */
    /* A slot holds the number of its lap around the ring, and a node's offset. The slots start as
     * 0. */
    _Atomic uint64_t *slots;
    size_t capacity; /* A power of two, or 0 if there is no queue. */
    _Alignas(CACHE_LINE) _Atomic uint64_t pushed;
    /* Some thread has begun with the nodes before `claimed`. Those before `linked` are in the list.
     */
    _Alignas(CACHE_LINE) _Atomic uint64_t claimed, linked;
};

/* Adds a node, after linking a group if the queue is full. Returns true whenever enough nodes for
 * another group have been added. */
bool link_queue_push(struct link_queue *queue, struct node *node);

/* Links the oldest group that no thread has begun with. Returns false if there is no whole group.
 */
bool link_queue_take_group(struct link_queue *queue);

/* Links every node that was pushed before the call. Returns how many were still in the queue. */
size_t link_queue_drain(struct link_queue *queue);

/* Links one node, with a search of its own or from a path to its key. The result is that of
 * skiplist_link_shared(). */
void link_alone(struct skiplist *list, struct node *node);
bool link_along(struct skiplist *list, struct node *node, struct path *path);

#endif

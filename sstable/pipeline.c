#include "sstable/pipeline.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "sstable/index.h"

enum {
    /* Whole, aligned writes of this size let the kernel cache the file in huge pages. */
    WRITE_SIZE = 2 << 20,
    BUNDLE_SIZE = 128 << 10,
    BUNDLES = 32,
    BLOCK_FETCH_MAX = 2 << 10,
    /* With this many bundles waiting, the writer compresses the next itself. */
    BACKLOG = 8,
};

struct bundle {
    _Alignas(CACHE_LINE) sks_buffer blocks;
    sks_buffer list;   /* for each block, its size and its sized separator */
    sks_buffer packed; /* if not empty, for each block, its frame's `second` and sized body */
};

struct packer {
    struct assistant *laying;      /* NULL unless it is ours */
    struct compressor *compressor; /* the writer's own, if it has an assistant */
    struct bundle bundles[BUNDLES];
    /* A ring. Each store pairs with the other side's load, and hands a bundle over. */
    _Atomic size_t queued, laid;
    _Atomic uint64_t position;

    _Alignas(CACHE_LINE) pthread_mutex_t mutex; /* for the rest, while there is an assistant */
    struct table_file *file;
    uint64_t number, written;
    struct compressor *laying_compressor;
    sks_buffer output; /* what follows the `written` bytes */
    sks_buffer index;
    struct failure failure;
};

static sks_status make_compressor(struct compressor **compressor)
{
    *compressor = compressor_create();
    return *compressor != NULL ? SKS_OK : fail_memory();
}

static sks_status start(struct packer *packer, const struct folder *folder, const char *name,
                        struct header *header, bool compress, struct assistants *assistants)
{
    if (compress)
        TRY(make_compressor(&packer->laying_compressor));
    if (compress && assistants != NULL)
        TRY(make_compressor(&packer->compressor));
    TRY(buffer_resize(&packer->output, HEADER_SIZE_MAX));
    packer->position = packer->output.size = header_store(packer->output.data, header).size;
    TRY(table_file_create(folder, name, assistants != NULL ? &assistants->syncing : NULL,
                          &packer->file));
    if (assistants != NULL)
        packer->laying = assistant_engage(&assistants->laying, packer);
    return SKS_OK;
}

sks_status packer_create(const struct folder *folder, const char *name, uint64_t number,
                         struct header *header, bool compress, struct assistants *assistants,
                         struct packer **packer)
{
    *packer = aligned_alloc(CACHE_LINE, sizeof **packer);
    if (*packer == NULL)
        return fail_memory();
    memset(*packer, 0, sizeof **packer);
    (*packer)->number = number;
    mutex_init(&(*packer)->mutex);
    const sks_status status = start(*packer, folder, name, header, compress, assistants);
    if (status != SKS_OK) {
        packer_destroy(*packer);
        *packer = NULL;
    }
    return status;
}

void packer_destroy(struct packer *packer)
{
    if (packer == NULL)
        return;
    assistant_dismiss(&packer->laying);
    for (size_t i = 0; i < BUNDLES; i++) {
        sks_buffer_free(&packer->bundles[i].blocks);
        sks_buffer_free(&packer->bundles[i].list);
        sks_buffer_free(&packer->bundles[i].packed);
    }
    compressor_destroy(packer->compressor);
    compressor_destroy(packer->laying_compressor);
    sks_buffer_free(&packer->output);
    sks_buffer_free(&packer->index);
    table_file_close(packer->file);
    free(packer);
}

sks_status packer_inherit(struct packer *packer, struct packer *finished)
{
    TRY(buffer_assign(&finished->output, buffer_slice(&packer->output)));
    buffer_swap(&packer->output, &finished->output);
    for (size_t i = 0; i < BUNDLES; i++) {
        buffer_swap(&packer->bundles[i].blocks, &finished->bundles[i].blocks);
        buffer_swap(&packer->bundles[i].list, &finished->bundles[i].list);
        buffer_swap(&packer->bundles[i].packed, &finished->bundles[i].packed);
    }
    return SKS_OK;
}

uint64_t packer_position(const struct packer *packer)
{
    return atomic_load_explicit(&packer->position, memory_order_relaxed);
}

static sks_status write_out(struct packer *packer, size_t size, bool last)
{
    TRY(table_file_append(packer->file, slice_of(packer->output.data, size), last));
    packer->written += size;
    return buffer_assign(&packer->output, slice_after(buffer_slice(&packer->output), size));
}

static sks_status lay_frame(struct packer *packer, const struct frame *frame)
{
    TRY(frame_append(&packer->output,
                     frame_place(packer->number, packer->written + packer->output.size), frame));
    const size_t size = packer->output.size / WRITE_SIZE * WRITE_SIZE;
    return size > 0 ? write_out(packer, size, false) : SKS_OK;
}

static void publish_position(struct packer *packer)
{
    atomic_store_explicit(&packer->position, packer->written + packer->output.size,
                          memory_order_relaxed);
}

static sks_status lay_bundle(struct packer *packer, struct bundle *bundle)
{
    struct parser blocks = parser_of(buffer_slice(&bundle->blocks));
    struct parser packed = parser_of(buffer_slice(&bundle->packed));
    for (struct parser list = parser_of(buffer_slice(&bundle->list)); list.left > 0;) {
        struct frame frame = {.first = SECTION_BLOCK,
                              .body = parse_bytes(&blocks, parse_varint(&list))};
        if (bundle->packed.size > 0) {
            frame.second = parse_varint(&packed);
            frame.body = parse_sized(&packed);
        } else {
            TRY(section_compress(&frame, packer->laying_compressor));
        }
        const uint64_t start = packer->written + packer->output.size;
        TRY(lay_frame(packer, &frame));
        TRY(index_append(&packer->index, packer->written + packer->output.size - start,
                         parse_sized(&list)));
    }
    bundle->blocks.size = bundle->list.size = bundle->packed.size = 0;
    publish_position(packer);
    return SKS_OK;
}

/* Lays the oldest bundle if more than `keep` are queued, or returns SKS_NOT_FOUND. */
static sks_status lay_oldest(struct packer *packer, size_t keep)
{
    mutex_lock(&packer->mutex);
    const size_t laid = atomic_load(&packer->laid);
    sks_status status = failure_raise(&packer->failure);
    if (status == SKS_OK && atomic_load(&packer->queued) - laid <= keep) {
        status = SKS_NOT_FOUND;
    } else if (status == SKS_OK) {
        status = lay_bundle(packer, &packer->bundles[laid % BUNDLES]);
        if (status == SKS_OK)
            atomic_store(&packer->laid, laid + 1);
        else
            failure_keep(&packer->failure, status);
    }
    mutex_unlock(&packer->mutex);
    return status;
}

void packer_assist(struct assistant *laying)
{
    mutex_lock(&laying->mutex);
    /* A failure is kept for the writer. The bound leaves time for the thread's other work. */
    for (size_t i = 0; i < 4 * (size_t)BUNDLES && laying->client != NULL; i++)
        if (lay_oldest(laying->client, 0) != SKS_OK)
            break;
    mutex_unlock(&laying->mutex);
}

static struct bundle *open_bundle(struct packer *packer)
{
    return &packer->bundles[atomic_load_explicit(&packer->queued, memory_order_relaxed) % BUNDLES];
}

sks_buffer *packer_blocks(struct packer *packer)
{
    return &open_bundle(packer)->blocks;
}

static sks_status compress_bundle(struct bundle *bundle, struct compressor *compressor)
{
    struct parser blocks = parser_of(buffer_slice(&bundle->blocks));
    for (struct parser list = parser_of(buffer_slice(&bundle->list)); list.left > 0;
         parse_sized(&list)) {
        struct frame frame = {.first = SECTION_BLOCK,
                              .body = parse_bytes(&blocks, parse_varint(&list))};
        TRY(section_compress(&frame, compressor));
        TRY(append_varint(&bundle->packed, frame.second));
        TRY(append_sized(&bundle->packed, frame.body));
    }
    return SKS_OK;
}

static sks_status lay_down_to(struct packer *packer, size_t keep)
{
    sks_status status = SKS_OK;
    while (status == SKS_OK && atomic_load(&packer->queued) - atomic_load(&packer->laid) > keep)
        status = lay_oldest(packer, keep);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

sks_status packer_end_block(struct packer *packer, size_t size, sks_slice separator)
{
    struct bundle *bundle = open_bundle(packer);
    TRY(index_append(&bundle->list, size, separator));
    if (packer->laying == NULL)
        return lay_bundle(packer, bundle);
    if (bundle->blocks.size + bundle->list.size < BUNDLE_SIZE) {
        /* The room for the next block was last read by the assistant's core. */
        for (size_t at = 0; at < MIN(size, BLOCK_FETCH_MAX); at += CACHE_LINE)
            __builtin_prefetch(buffer_end(&bundle->blocks) + at, 1);
        return SKS_OK;
    }
    if (bundle->blocks.size > 4 * (size_t)BUNDLE_SIZE) { /* a ring of huge values would be huge */
        TRY(lay_down_to(packer, 0));
        mutex_lock(&packer->mutex);
        const sks_status status = lay_bundle(packer, bundle);
        mutex_unlock(&packer->mutex);
        sks_buffer_free(&bundle->blocks);
        return status;
    }
    if (packer->compressor != NULL &&
        atomic_load(&packer->queued) - atomic_load(&packer->laid) >= BACKLOG)
        TRY(compress_bundle(bundle, packer->compressor));
    atomic_fetch_add(&packer->queued, 1);
    packer->laying->wake(packer->laying->context);
    return lay_down_to(packer, BUNDLES - 1);
}

sks_status packer_end_blocks(struct packer *packer, uint64_t *index_offset)
{
    assistant_dismiss(&packer->laying);
    TRY(failure_raise(&packer->failure));
    TRY(lay_down_to(packer, 0));
    TRY(lay_bundle(packer, open_bundle(packer)));
    *index_offset = packer_position(packer);
    if (packer->index.size == 0)
        return SKS_OK;
    struct frame frame = {.first = SECTION_INDEX, .body = buffer_slice(&packer->index)};
    TRY(section_compress(&frame, packer->laying_compressor));
    TRY(lay_frame(packer, &frame));
    publish_position(packer);
    return SKS_OK;
}

sks_status packer_add(struct packer *packer, enum section_kind kind, sks_slice contents)
{
    TRY(lay_frame(packer, &(struct frame){.first = kind, .body = contents}));
    publish_position(packer);
    return SKS_OK;
}

sks_status packer_finish(struct packer *packer, struct table_file **file)
{
    TRY(write_out(packer, packer->output.size, true));
    *file = packer->file;
    packer->file = NULL;
    return SKS_OK;
}

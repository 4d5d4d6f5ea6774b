#include "sstable/packer.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "base/mutex.h"
#include "base/system.h"
#include "sstable/index.h"

enum {
    /* Whole, aligned writes of this size let the kernel cache the file in huge pages. */
    WRITE_SIZE = 2 << 20,
    BUNDLE_SIZE = 128 << 10,
    BUNDLES = 16,
    /* With this many bundles waiting, the writer compresses the next itself. */
    BACKLOG = 4,
};

struct bundle {
    sks_buffer blocks;
    sks_buffer list;   /* for each block, its size and its sized separator */
    sks_buffer packed; /* if not empty, for each block, its frame's `second` and sized body */
};

struct packer {
    struct assistant *laying, *syncing; /* NULL unless they are ours */
    struct compressor *compressor;      /* the writer's own, if it has an assistant */
    struct bundle bundles[BUNDLES];
    /* A ring. Each store pairs with the other side's load, and hands a bundle over. */
    _Atomic size_t queued, laid;
    _Atomic uint64_t position;

    pthread_mutex_t mutex; /* for the rest, while there is an assistant */
    struct file file;
    uint64_t number, written;
    struct compressor *laying_compressor;
    sks_buffer output; /* what follows the `written` bytes */
    sks_buffer index;
    struct failure failure;
};

void assistant_init(struct assistant *assistant, void (*wake)(void *context), void *context)
{
    *assistant = (struct assistant){.wake = wake, .context = context};
    mutex_init(&assistant->mutex);
}

static sks_status make_compressor(struct compressor **compressor)
{
    *compressor = compressor_create();
    return *compressor != NULL ? SKS_OK : fail_memory();
}

static struct assistant *engage(struct assistant *assistant, struct packer *packer)
{
    if (!mutex_try(&assistant->mutex)) /* it is at work for another */
        return NULL;
    const bool free = assistant->client == NULL;
    if (free)
        assistant->client = packer;
    mutex_unlock(&assistant->mutex);
    return free ? assistant : NULL;
}

static void dismiss(struct assistant *assistant)
{
    if (assistant == NULL)
        return;
    mutex_lock(&assistant->mutex);
    assistant->client = NULL;
    mutex_unlock(&assistant->mutex);
}

static void dismiss_assistants(struct packer *packer)
{
    dismiss(packer->laying); /* first, as it wakes the other */
    dismiss(packer->syncing);
    packer->laying = packer->syncing = NULL;
}

static sks_status start(struct packer *packer, const char *path, struct header *header,
                        bool compress, struct assistants *assistants)
{
    if (compress)
        TRY(make_compressor(&packer->laying_compressor));
    if (compress && assistants != NULL)
        TRY(make_compressor(&packer->compressor));
    TRY(buffer_resize(&packer->output, HEADER_SIZE_MAX));
    packer->position = packer->output.size = header_store(packer->output.data, header).size;
    TRY(file_create(&packer->file, path));
    if (assistants != NULL) {
        packer->syncing = engage(&assistants->syncing, packer);
        packer->laying = engage(&assistants->laying, packer);
    }
    return SKS_OK;
}

sks_status packer_create(const char *path, uint64_t number, struct header *header, bool compress,
                         struct assistants *assistants, struct packer **packer)
{
    *packer = calloc(1, sizeof **packer);
    if (*packer == NULL)
        return fail_memory();
    (*packer)->number = number;
    mutex_init(&(*packer)->mutex);
    const sks_status status = start(*packer, path, header, compress, assistants);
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
    dismiss_assistants(packer);
    for (size_t i = 0; i < BUNDLES; i++) {
        sks_buffer_free(&packer->bundles[i].blocks);
        sks_buffer_free(&packer->bundles[i].list);
        sks_buffer_free(&packer->bundles[i].packed);
    }
    compressor_destroy(packer->compressor);
    compressor_destroy(packer->laying_compressor);
    sks_buffer_free(&packer->output);
    sks_buffer_free(&packer->index);
    file_close(&packer->file);
    free(packer);
}

uint64_t packer_position(const struct packer *packer)
{
    return atomic_load_explicit(&packer->position, memory_order_relaxed);
}

static sks_status write_out(struct packer *packer, size_t size)
{
    TRY(file_write(&packer->file, packer->written, slice_of(packer->output.data, size)));
    packer->written += size;
    return buffer_assign(&packer->output, slice_after(buffer_slice(&packer->output), size));
}

static sks_status lay_frame(struct packer *packer, const struct frame *frame)
{
    TRY(frame_append(&packer->output,
                     frame_place(packer->number, packer->written + packer->output.size), frame));
    if (packer->output.size >= WRITE_SIZE) {
        const size_t size = packer->output.size / WRITE_SIZE * WRITE_SIZE;
        TRY(write_out(packer, size));
        os->start_writeback(packer->file.fd, packer->written - size, size);
        if (packer->syncing != NULL)
            packer->syncing->wake(packer->syncing->context);
    }
    return SKS_OK;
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

void assistants_sync(struct assistants *assistants)
{
    struct assistant *assistant = &assistants->syncing;
    mutex_lock(&assistant->mutex);
    struct packer *packer = assistant->client;
    const sks_status status = packer != NULL ? file_write_back(&packer->file) : SKS_OK;
    if (status != SKS_OK) {
        mutex_lock(&packer->mutex);
        failure_keep(&packer->failure, status);
        mutex_unlock(&packer->mutex);
    }
    mutex_unlock(&assistant->mutex);
}

void assistants_lay(struct assistants *assistants)
{
    struct assistant *assistant = &assistants->laying;
    mutex_lock(&assistant->mutex);
    /* A failure is kept for the writer. The bound leaves time for the thread's other work. */
    for (size_t i = 0; i < 8 * (size_t)BUNDLES && assistant->client != NULL; i++)
        if (lay_oldest(assistant->client, 0) != SKS_OK)
            break;
    mutex_unlock(&assistant->mutex);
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
    if (bundle->blocks.size + bundle->list.size < BUNDLE_SIZE)
        return SKS_OK;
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
    dismiss_assistants(packer);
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

sks_status packer_finish(struct packer *packer)
{
    TRY(write_out(packer, packer->output.size));
    return file_sync(&packer->file);
}

/* Saves a map as a stream of bytes, and loads it again (docs/format.md). The stream has a header,
 * frames of entries, and an empty frame at its end. Each frame's place is the checksum of the
 * previous frame, so a frame cannot be dropped, repeated or taken from another stream unnoticed. */
#include "base/format/header.h"
#include "memtable/map/map.h"

enum { FRAME_BYTES = 64 << 10, DESCENDING = 1 };

static const char stream_name[] = "the saved map";

/* ---- Saving ---- */

struct saver {
    sks_map_writer write;
    void *context;
    uint64_t place, total;
    uint64_t count; /* The number of entries in `body`. */
    sks_buffer body, frame;
};

static sks_status give(const struct saver *saver, sks_slice bytes)
{
    const sks_status status = saver->write(saver->context, bytes);
    return status == SKS_OK ? SKS_OK : FAIL(status, "%s: `write` failed", stream_name);
}

/* If no entries are waiting, this saves the empty frame that ends the stream. */
static sks_status save_frame(struct saver *saver)
{
    const struct frame frame = {
        .first = saver->count, .second = saver->total, .body = buffer_slice(&saver->body)};
    saver->frame.size = 0;
    TRY(frame_append(&saver->frame, saver->place, &frame));
    saver->place = load_u64(saver->frame.data);
    saver->total += saver->count;
    saver->count = saver->body.size = 0;
    return give(saver, buffer_slice(&saver->frame));
}

/* An iterator holds no epoch between moves, so a slow `write` keeps no memory from being freed. */
static sks_status save_entries(struct saver *saver, sks_map_iter *iter, bool descending)
{
    sks_status status;
    while ((status = descending ? sks_map_iter_prev(iter) : sks_map_iter_next(iter)) == SKS_OK) {
        TRY(append_sized(&saver->body, sks_map_iter_key(iter)));
        TRY(append_sized(&saver->body, sks_map_iter_value(iter)));
        saver->count++;
        if (saver->body.size >= FRAME_BYTES)
            TRY(save_frame(saver));
    }
    if (status != SKS_NOT_FOUND)
        return status;
    if (saver->count > 0)
        TRY(save_frame(saver));
    return save_frame(saver);
}

sks_status sks_map_save(sks_map *map, sks_map_writer write, void *context)
{
    REQUIRE(map);
    REQUIRE(write);
    uint8_t bytes[HEADER_SIZE_MAX];
    const sks_slice header =
        header_store(bytes, &(struct header){.magic = MAGIC_MAP,
                                             .order_name = map->list->order_name,
                                             .value = map->descending ? DESCENDING : 0});
    struct saver saver = {write, context, .place = load_u64(bytes + MAGIC_SIZE)};
    sks_map_iter *iter;
    TRY(sks_map_iter_create(map, &iter));
    sks_status status = give(&saver, header);
    if (status == SKS_OK)
        status = save_entries(&saver, iter, map->descending);
    sks_map_iter_destroy(iter);
    sks_buffer_free(&saver.body);
    sks_buffer_free(&saver.frame);
    return status;
}

/* ---- Loading ---- */

struct loader {
    sks_map_reader read;
    void *context;
    uint64_t offset; /* The offset of `bytes` in the stream. */
    sks_buffer bytes;
};

static sks_status fail_stream(const struct loader *loader, const char *fault)
{
    return FAIL(SKS_CORRUPT, "%s: %s at offset %" PRIu64, stream_name, fault, loader->offset);
}

/* Reads until `bytes` has this size. The buffer grows only as bytes arrive, because a size that has
 * not been checked yet may be huge. */
static sks_status read_up_to(struct loader *loader, uint64_t size)
{
    while (loader->bytes.size < size) {
        const size_t wanted = MIN(size - loader->bytes.size, (uint64_t)FRAME_BYTES);
        TRY(buffer_reserve(&loader->bytes, wanted));
        size_t got = 0;
        const sks_status status =
            loader->read(loader->context, buffer_end(&loader->bytes), wanted, &got);
        if (status != SKS_OK)
            return FAIL(status, "%s: `read` failed", stream_name);
        if (got > wanted)
            return FAIL(SKS_INVALID, "%s: `read` gave more than it was asked for", stream_name);
        if (got == 0)
            return FAIL(SKS_CORRUPT, "%s: it is cut short, after %" PRIu64 " bytes", stream_name,
                        loader->offset + loader->bytes.size);
        loader->bytes.size += got;
    }
    return SKS_OK;
}

/* Adds one frame to `bytes`, and reads nothing beyond it. */
static sks_status read_frame(struct loader *loader, uint64_t place, uint64_t limit,
                             struct frame *frame)
{
    const size_t start = loader->bytes.size;
    uint64_t size = 0;
    for (size_t prefix = FRAME_PREFIX_MIN; size == 0 && prefix <= FRAME_PREFIX_MAX; prefix++) {
        TRY(read_up_to(loader, start + prefix));
        size = frame_peek(slice_after(buffer_slice(&loader->bytes), start), place);
    }
    if (size == 0 || size > limit)
        return fail_stream(loader, "damaged frame");
    TRY(read_up_to(loader, start + size));
    if (!frame_parse(slice_after(buffer_slice(&loader->bytes), start), place, frame))
        return fail_stream(loader, "checksum mismatch");
    return SKS_OK;
}

static sks_status load_header(struct loader *loader, sks_map *map, struct frame *frame)
{
    TRY(read_up_to(loader, MAGIC_SIZE));
    if (!slice_equal(buffer_slice(&loader->bytes), magic_bytes(MAGIC_MAP)))
        return FAIL(SKS_CORRUPT, "the input is not a saved map");
    TRY(read_frame(loader, frame_place(0, MAGIC_SIZE), HEADER_SIZE_MAX, frame));
    struct header header = {.magic = MAGIC_MAP, .order_name = map->list->order_name};
    TRY(header_parse(buffer_slice(&loader->bytes), stream_name, &header));
    map->descending = header.value == DESCENDING;
    return header.value <= DESCENDING ? SKS_OK : fail_stream(loader, "damaged header");
}

static sks_status load_entries(const struct loader *loader, const struct frame *frame,
                               struct map_list *list, struct path *tails)
{
    struct parser parser = parser_of(frame->body);
    for (uint64_t i = 0; i < frame->first; i++) {
        const sks_slice key = parse_sized(&parser);
        const sks_slice value = parse_sized(&parser);
        if (parser.failed || key.size > SKS_MAX_KEY_SIZE || value.size > SKS_MAX_VALUE_SIZE)
            return fail_stream(loader, "damaged entry");
        if (!map_list_ends_before(list, tails, key))
            return fail_stream(loader, "keys are out of order, as after a change of the "
                                       "comparator that kept its name,");
        TRY(map_list_append(list, tails, key, value));
    }
    return parser_finished(&parser) ? SKS_OK : fail_stream(loader, "damaged entry");
}

static sks_status load(struct loader *loader, sks_map *map)
{
    const uint64_t limit = (uint64_t)FRAME_PREFIX_MAX + FRAME_BYTES + 2 * (uint64_t)VARINT_MAX +
                           SKS_MAX_KEY_SIZE + SKS_MAX_VALUE_SIZE;
    struct frame frame;
    TRY(load_header(loader, map, &frame));
    struct path tails = {0};
    uint64_t total = 0;
    do {
        loader->offset += loader->bytes.size;
        loader->bytes.size = 0;
        TRY(read_frame(loader, frame.check, limit, &frame));
        if (frame.second != total)
            return fail_stream(loader, "entries are missing");
        TRY(load_entries(loader, &frame, map->list, &tails));
        total += frame.first;
    } while (frame.first > 0);
    return SKS_OK;
}

sks_status sks_map_load(const sks_comparator *order, sks_map_reader read, void *context,
                        sks_map **map)
{
    REQUIRE(map);
    *map = NULL;
    REQUIRE(read);
    sks_map *made;
    TRY(sks_map_create(order, &made));
    struct loader loader = {.read = read, .context = context};
    const sks_status status = load(&loader, made);
    sks_buffer_free(&loader.bytes);
    if (status == SKS_OK)
        *map = made;
    else
        sks_map_destroy(made);
    return status;
}

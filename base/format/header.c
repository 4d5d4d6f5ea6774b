#include "base/format/header.h"

#include "base/hash.h"

sks_slice magic_bytes(enum magic magic)
{
    static const char *const texts[] = {
        [MAGIC_LOG] = "SKS-LOG\n",   [MAGIC_TABLE] = "SKS-TBL\n", [MAGIC_MANIFEST] = "SKS-MAN\n",
        [MAGIC_BATCH] = "SKS-BAT\n", [MAGIC_MAP] = "SKS-MAP\n",
    };
    return slice_of(texts[magic], MAGIC_SIZE);
}

sks_slice header_store(uint8_t *to, struct header *header)
{
    assert(strlen(header->order_name) <= NAME_SIZE_MAX);
    uint8_t body[16 + NAME_SIZE_MAX];
    uint8_t *body_end = store_u64(body, header->value);
    if (header->identity != 0)
        body_end = store_u64(body_end, header->identity);
    body_end = slice_copy(body_end, sks_text(header->order_name));
    const struct frame frame = {.first = header->identity != 0 ? FORMAT_VERSION : 1,
                                .second = header->features,
                                .body = slice_of(body, (size_t)(body_end - body))};
    uint8_t *end = slice_copy(to, magic_bytes(header->magic));
    end = frame_store_prefix(end, frame_place(0, 8), &frame, hash_bytes(frame.body));
    header->size = (size_t)(slice_copy(end, frame.body) - to);
    return slice_of(to, header->size);
}

sks_status header_parse(sks_slice bytes, const char *path, struct header *header)
{
    struct frame frame;
    if (bytes.size < 8 || !slice_equal(slice_of(bytes.data, 8), magic_bytes(header->magic)) ||
        !frame_parse(slice_after(bytes, 8), frame_place(0, 8), &frame) || frame.body.size < 8)
        return fail_damage(path, "damaged header", 0);
    const int newest =
        header->magic == MAGIC_BATCH || header->magic == MAGIC_MAP ? 1 : FORMAT_VERSION;
    const uint64_t known = frame.first > 1 ? FEATURES_KNOWN : 0;
    if (frame.first < 1 || frame.first > (uint64_t)newest || (frame.second & ~known) != 0)
        return FAIL(SKS_UNSUPPORTED,
                    "%s: written in a newer format (version %" PRIu64 ", features %#" PRIx64
                    ") than Skipstone %s reads (version %d); upgrade Skipstone",
                    path, frame.first, frame.second, SKS_VERSION, newest);
    struct parser parser = parser_of(frame.body);
    const uint64_t value = parse_u64(&parser);
    const uint64_t identity = frame.first > 1 ? parse_u64(&parser) : 0;
    if (frame.first > 1 && identity == 0)
        return fail_damage(path, "damaged header", 0);
    const sks_slice name = parse_bytes(&parser, parser.left);
    if (!slice_equal(name, sks_text(header->order_name)))
        return FAIL(SKS_UNSUPPORTED,
                    "%s: keys are in the order \"%.*s\", not \"%s\"; open it with the order that "
                    "wrote it",
                    path, (int)MIN(name.size, NAME_SIZE_MAX), (const char *)name.data,
                    header->order_name);
    header->version = (unsigned)frame.first;
    header->check = frame.check;
    header->value = value;
    header->identity = identity;
    header->features = frame.second;
    header->size = 8 + frame.size;
    return SKS_OK;
}

sks_status header_read(const struct file *file, struct header *header)
{
    uint8_t bytes[HEADER_SIZE_MAX];
    size_t size;
    TRY(file_read(file, 0, bytes, sizeof bytes, &size));
    return header_parse(slice_of(bytes, size), file->path, header);
}

sks_status header_write(const struct file *file, struct header *header)
{
    uint8_t bytes[HEADER_SIZE_MAX];
    return file_write(file, 0, header_store(bytes, header));
}

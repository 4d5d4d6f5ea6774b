#include "sstable/block/coded.h"

/* The parts of a stored block. The functions that read the columns are inlined once for each width,
 * so that the compiler can vectorize their loops. */
struct columns {
    size_t count;
    const uint8_t *shared, *suffix_codes, *forms, *codes, *raw;
    size_t suffix_code_count, code_count;
};

static ALWAYS_INLINE size_t column_at(const uint8_t *column, size_t index, bool is_wide)
{
    return is_wide ? column[2 * index] | (size_t)column[2 * index + 1] << 8 : column[index];
}

static ALWAYS_INLINE size_t column_sum(const uint8_t *column, size_t count, bool is_wide)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (uint32_t)column_at(column, i, is_wide);
    return sum;
}

/* The codes and the raw bytes that the first `count` values take. */
struct value_sizes {
    size_t codes, raw_bytes;
};

static ALWAYS_INLINE struct value_sizes measure_values(const uint8_t *forms, size_t count,
                                                       bool is_wide)
{
    uint32_t all = 0;
    uint32_t raw = 0;
    for (size_t i = 0; i < count; i++) {
        const uint32_t form = (uint32_t)column_at(forms, i, is_wide);
        all += form / 4;
        raw += (form & FORM_RAW_REVISIONS) != 0 ? form / 4 : 0;
    }
    return (struct value_sizes){all - raw, raw};
}

/* Returns false unless the parts add up to the body. Every later access is then within the body. */
static ALWAYS_INLINE bool find_columns(const struct frame *frame, bool is_wide,
                                       struct columns *columns)
{
    const size_t count = frame->second / 2;
    if (count == 0 || count > BLOCK_KEYS_MAX || frame->body.size < (3 * count << is_wide) ||
        frame->body.size > 2 * (size_t)CODABLE_BLOCK_MAX)
        return false;
    columns->count = count;
    columns->shared = frame->body.data;
    columns->suffix_codes = columns->shared + (count << is_wide);
    columns->forms = columns->suffix_codes + (count << is_wide);
    columns->codes = columns->forms + (count << is_wide);
    const struct value_sizes values = measure_values(columns->forms, count, is_wide);
    columns->suffix_code_count = column_sum(columns->suffix_codes, count, is_wide);
    columns->code_count = columns->suffix_code_count + values.codes;
    const size_t raw_offset = (3 * count << is_wide) + codes_packed_size(columns->code_count);
    if (raw_offset + values.raw_bytes != frame->body.size)
        return false;
    columns->raw = columns->shared + raw_offset;
    return true;
}

static bool is_wide_frame(const struct frame *frame)
{
    return frame->second % 2 != 0;
}

bool coded_block_has_symbols(const struct frame *frame, const struct codebook *codebook)
{
    struct columns columns;
    if (!find_columns(frame, is_wide_frame(frame), &columns))
        return false;
    for (size_t i = 0; i < columns.code_count; i++)
        if (codebook->sizes[code_at(columns.codes, i)] == 0)
            return false;
    return true;
}

/* `ends[i]` is the length of the text that the first i codes give. */
static ALWAYS_INLINE sks_status rebuild_keys(struct block *block, const struct columns *columns,
                                             bool is_wide, const uint8_t *text,
                                             const uint32_t *ends)
{
    const size_t count = columns->count;
    const size_t size =
        column_sum(columns->shared, count, is_wide) + ends[columns->suffix_code_count];
    TRY(buffer_resize(&block->keys, size + COPY_STRIDE));
    uint8_t *const keys = block->keys.data;
    size_t start = 0;
    size_t previous_size = 0;
    block->key_offsets[0] = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t shared = column_at(columns->shared, i, is_wide);
        const uint32_t suffix_start = *ends;
        ends += column_at(columns->suffix_codes, i, is_wide);
        const size_t key_size = shared + *ends - suffix_start;
        if (shared > previous_size || key_size > SKS_MAX_KEY_SIZE)
            return SKS_CORRUPT;
        copy_strides(keys + start, keys + start - previous_size, shared);
        copy_strides(keys + start + shared, text + suffix_start, key_size - shared);
        start += previous_size = key_size;
        block->key_offsets[i + 1] = (uint32_t)start;
    }
    return SKS_OK;
}

static ALWAYS_INLINE void locate_values(struct block *block, const struct columns *columns,
                                        bool is_wide, const uint8_t *text, const uint32_t *ends)
{
    const uint8_t *raw = columns->raw;
    uint64_t bare_values = 0;
    ends += columns->suffix_code_count;
    for (size_t i = 0; i < columns->count; i++) {
        const size_t form = column_at(columns->forms, i, is_wide);
        if ((form & FORM_RAW_REVISIONS) != 0) {
            block->revisions[i] = slice_of(raw, form / 4);
            raw += form / 4;
        } else {
            block->revisions[i] = slice_of(text + ends[0], ends[form / 4] - ends[0]);
            ends += form / 4;
            bare_values |= (uint64_t)(form % 4 == FORM_CODED_VALUE) << i;
        }
    }
    block->bare_values = bare_values;
}

/* All codes are decoded in one loop, because the end of each short string would be mispredicted. */
static ALWAYS_INLINE sks_status decode(struct block *block, const struct frame *frame,
                                       const struct codebook *codebook, bool is_wide)
{
    struct columns columns;
    block->count = 0;
    if (!find_columns(frame, is_wide, &columns))
        return SKS_CORRUPT;
    const size_t room = columns.code_count + 1;
    TRY(buffer_resize(&block->contents, room * (sizeof(uint32_t) + SYMBOL_SIZE_MAX)));
    uint32_t *ends = block->contents.data;
    uint8_t *text = (uint8_t *)(ends + room);
    ends[0] = 0;
    codebook_decode(codebook, columns.codes, 0, columns.code_count, text, ends + 1);
    TRY(rebuild_keys(block, &columns, is_wide, text, ends));
    locate_values(block, &columns, is_wide, text, ends);
    block->count = columns.count;
    return SKS_OK;
}

sks_status coded_block_decode(struct block *block, const struct frame *frame,
                              const struct codebook *codebook)
{
    return is_wide_frame(frame) ? decode(block, frame, codebook, true)
                                : decode(block, frame, codebook, false);
}

static ALWAYS_INLINE sks_slice decode_revisions(const struct columns *columns, bool is_wide,
                                                size_t index, const struct codebook *codebook,
                                                uint8_t *text)
{
    const struct value_sizes before = measure_values(columns->forms, index, is_wide);
    const size_t form = column_at(columns->forms, index, is_wide);
    if ((form & FORM_RAW_REVISIONS) != 0)
        return slice_of(columns->raw + before.raw_bytes, form / 4);
    text[0] = REVISION_USUAL;
    const uint8_t *end =
        codebook_decode(codebook, columns->codes, columns->suffix_code_count + before.codes,
                        form / 4, text + (form % 4 == FORM_CODED_VALUE), NULL);
    return slice_of(text, (size_t)(end - text));
}

static ALWAYS_INLINE sks_status find(const struct frame *frame, const struct codebook *codebook,
                                     bool is_wide, sks_slice key, sks_buffer *storage,
                                     sks_slice *revisions)
{
    struct columns columns;
    if (!find_columns(frame, is_wide, &columns))
        return SKS_CORRUPT;
    TRY(buffer_resize(storage, (columns.code_count + 1) * SYMBOL_SIZE_MAX));
    uint8_t *text = storage->data;
    size_t matched = 0;
    for (size_t i = 0, first_code = 0; i < columns.count;
         first_code += column_at(columns.suffix_codes, i++, is_wide)) {
        const size_t shared = column_at(columns.shared, i, is_wide);
        if (shared > matched)
            continue;
        if (shared < matched)
            break;
        const uint8_t *end =
            codebook_decode(codebook, columns.codes, first_code,
                            column_at(columns.suffix_codes, i, is_wide), text, NULL);
        const int order = suffix_compare(slice_of(text, (size_t)(end - text)), key, &matched);
        if (order == 0) {
            *revisions = decode_revisions(&columns, is_wide, i, codebook, text);
            return SKS_OK;
        }
        if (order > 0)
            break;
    }
    return SKS_NOT_FOUND;
}

sks_status coded_block_find(const struct frame *frame, const struct codebook *codebook,
                            sks_slice key, sks_buffer *storage, sks_slice *revisions)
{
    return is_wide_frame(frame) ? find(frame, codebook, true, key, storage, revisions)
                                : find(frame, codebook, false, key, storage, revisions);
}

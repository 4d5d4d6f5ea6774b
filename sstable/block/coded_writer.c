#include "sstable/block/coded.h"
#include "sstable/block/plain.h"

void coded_block_gather(struct gathered_block *gathered, struct string_batch *batch,
                        sks_slice plain)
{
    assert(coded_block_fits(batch, plain));
    sks_slice values[BLOCK_KEYS_MAX];
    size_t count = 0;
    gathered->first_string = batch->count;
    gathered->bare_values = 0;
    struct plain_entry entry;
    for (struct parser parser = parser_of(plain);
         parser.left > 0 && plain_entry_parse(&parser, &entry); count++) {
        ASSUME(count < BLOCK_KEYS_MAX && entry.revisions.size > 0);
        const bool is_usual = slice_bytes(entry.revisions)[0] == REVISION_USUAL;
        gathered->bare_values |= (uint64_t)is_usual << count;
        gathered->shared[count] = (uint16_t)entry.shared;
        values[count] = slice_after(entry.revisions, is_usual);
        string_batch_add(batch, entry.suffix);
    }
    for (size_t i = 0; i < count; i++)
        string_batch_add(batch, values[i]);
    gathered->count = count;
}

double coded_block_bytes_per_code(const struct gathered_block *gathered,
                                  const struct string_batch *batch)
{
    const size_t first = gathered->first_string;
    const size_t end = first + 2 * gathered->count;
    const size_t codes = (size_t)(batch->first_code[end] - batch->first_code[first]);
    return codes > 0 ? (double)(batch->starts[end] - batch->starts[first]) / (double)codes
                     : SYMBOL_SIZE_MAX;
}

/* How a gathered block will be stored. */
struct layout {
    uint16_t suffix_codes[BLOCK_KEYS_MAX], forms[BLOCK_KEYS_MAX];
    size_t codes, raw_bytes;
    bool is_wide;
};

static void plan_layout(struct layout *layout, const struct gathered_block *gathered,
                        const struct string_batch *batch)
{
    const size_t count = gathered->count;
    const uint16_t *first_code = batch->first_code + gathered->first_string;
    const uint16_t *starts = batch->starts + gathered->first_string;
    size_t codes = (size_t)(first_code[count] - first_code[0]);
    size_t raw_bytes = 0;
    size_t all_bits = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t is_bare = gathered->bare_values >> i & 1;
        const size_t value_codes = (size_t)(first_code[count + i + 1] - first_code[count + i]);
        const size_t raw_size = (size_t)(starts[count + i + 1] - starts[count + i]) + is_bare;
        const bool is_raw = 3 * value_codes > 2 * raw_size;
        const size_t coded_form = is_bare != 0 ? FORM_CODED_VALUE : FORM_CODED_REVISIONS;
        layout->suffix_codes[i] = (uint16_t)(first_code[i + 1] - first_code[i]);
        layout->forms[i] =
            (uint16_t)(is_raw ? raw_size * 4 + FORM_RAW_REVISIONS : value_codes * 4 + coded_form);
        codes += is_raw ? 0 : value_codes;
        raw_bytes += is_raw ? raw_size : 0;
        all_bits |= (size_t)(gathered->shared[i] | layout->suffix_codes[i] | layout->forms[i]);
    }
    layout->codes = codes;
    layout->raw_bytes = raw_bytes;
    layout->is_wide = all_bits > UINT8_MAX;
}

static size_t layout_size(const struct layout *layout, size_t count)
{
    return (3 * count << layout->is_wide) + codes_packed_size(layout->codes) + layout->raw_bytes;
}

size_t coded_block_size(const struct gathered_block *gathered, const struct string_batch *batch)
{
    struct layout layout;
    plan_layout(&layout, gathered, batch);
    return layout_size(&layout, gathered->count);
}

static uint8_t *store_column(uint8_t *to, const uint16_t *numbers, size_t count, bool is_wide)
{
    for (size_t i = 0; i < count && !is_wide; i++)
        to[i] = (uint8_t)numbers[i];
    for (size_t i = 0; i < count && is_wide; i++) {
        to[2 * i] = (uint8_t)numbers[i];
        to[2 * i + 1] = (uint8_t)(numbers[i] >> 8);
    }
    return to + (count << is_wide);
}

/* Removes the codes of the values that are stored raw, so that the other codes are adjacent. */
static void drop_raw_codes(const struct layout *layout, const struct gathered_block *gathered,
                           struct string_batch *batch)
{
    const uint16_t *first_code = batch->first_code + gathered->first_string + gathered->count;
    uint16_t *to = batch->codes + first_code[0];
    for (size_t i = 0; i < gathered->count; i++) {
        if (layout->forms[i] % 4 == FORM_RAW_REVISIONS)
            continue;
        memmove(to, batch->codes + first_code[i], layout->forms[i] / 4 * sizeof *to);
        to += layout->forms[i] / 4;
    }
}

static uint8_t *store_raw_values(uint8_t *to, const struct layout *layout,
                                 const struct gathered_block *gathered,
                                 const struct string_batch *batch)
{
    const uint16_t *starts = batch->starts + gathered->first_string + gathered->count;
    for (size_t i = 0; i < gathered->count; i++) {
        if (layout->forms[i] % 4 != FORM_RAW_REVISIONS)
            continue;
        if ((gathered->bare_values >> i & 1) != 0)
            *to++ = REVISION_USUAL;
        to =
            slice_copy(to, slice_of(batch->bytes + starts[i], (size_t)(starts[i + 1] - starts[i])));
    }
    return to;
}

sks_status coded_block_store(const struct gathered_block *gathered, struct string_batch *batch,
                             bool *used, sks_buffer *out, uint64_t *second)
{
    const size_t count = gathered->count;
    struct layout layout;
    plan_layout(&layout, gathered, batch);
    TRY(buffer_reserve(out, layout_size(&layout, count) + sizeof(uint64_t)));
    uint8_t *to = store_column(buffer_end(out), gathered->shared, count, layout.is_wide);
    to = store_column(to, layout.suffix_codes, count, layout.is_wide);
    to = store_column(to, layout.forms, count, layout.is_wide);
    if (layout.raw_bytes > 0)
        drop_raw_codes(&layout, gathered, batch);
    to = codes_pack(to, batch->codes + batch->first_code[gathered->first_string], layout.codes,
                    used);
    if (layout.raw_bytes > 0)
        to = store_raw_values(to, &layout, gathered, batch);
    buffer_extend_to(out, to);
    *second = 2 * count + layout.is_wide;
    return SKS_OK;
}

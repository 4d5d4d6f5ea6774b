#include "sstable/symbols/codebook.h"

#include <stdlib.h>

struct codebook *codebook_create(uint64_t identity)
{
    struct codebook *codebook = allocate_lines(sizeof *codebook);
    if (codebook != NULL)
        codebook_reset(codebook, identity);
    return codebook;
}

void codebook_reset(struct codebook *codebook, uint64_t identity)
{
    memset(codebook, 0, sizeof *codebook);
    codebook->identity = identity;
    for (size_t code = 0; code < BYTE_CODES; code++) {
        codebook->symbols[code][0] = (uint8_t)code;
        codebook->sizes[code] = 1;
    }
}

sks_status codebook_store(const struct codebook *codebook, const bool *used, sks_buffer *stored)
{
    TRY(buffer_resize(stored, CODEBOOK_STORED_MAX));
    uint8_t *to =
        store_varint(store_u64(stored->data, codebook->identity), codebook->expected_ratio);
    const uint8_t *end = to;
    for (size_t code = BYTE_CODES; code < CODES; code++) {
        const size_t size = used == NULL || used[code] ? codebook->sizes[code] : 0;
        to = store_sized(to, slice_of(codebook->symbols[code], size));
        end = size > 0 ? to : end;
    }
    buffer_extend_to(stored, end);
    return SKS_OK;
}

uint64_t codebook_identity(sks_slice stored)
{
    struct parser parser = parser_of(stored);
    return parse_u64(&parser);
}

bool codebook_merge(struct codebook *codebook, sks_slice stored)
{
    struct parser parser = parser_of(stored);
    if (parse_u64(&parser) != codebook->identity)
        return false;
    const uint64_t expected_ratio = parse_varint(&parser);
    if (codebook->expected_ratio == 0)
        codebook->expected_ratio = expected_ratio;
    for (size_t code = BYTE_CODES; parser.left > 0; code++) {
        const sks_slice symbol = parse_sized(&parser);
        if (symbol.size == 0)
            continue;
        if (code >= CODES || symbol.size > SYMBOL_SIZE_MAX)
            return false;
        if (codebook->sizes[code] == 0) {
            slice_copy(codebook->symbols[code], symbol);
            codebook->sizes[code] = (uint8_t)symbol.size;
        } else if (!slice_equal(symbol, slice_of(codebook->symbols[code], codebook->sizes[code]))) {
            return false;
        }
    }
    return !parser.failed;
}

uint8_t *codes_pack(uint8_t *to, const uint16_t *codes, size_t count, bool *used)
{
    uint8_t *const end = to + codes_packed_size(count);
    size_t i = 0;
    for (; i + 4 <= count; i += 4, to += 6) {
        const uint64_t a = codes[i], b = codes[i + 1], c = codes[i + 2], d = codes[i + 3];
        used[a] = used[b] = used[c] = used[d] = true;
        store_u64(to, a | b << CODE_BITS | c << 2 * CODE_BITS | d << 3 * CODE_BITS);
    }
    uint64_t rest = 0;
    for (unsigned shift = 0; i < count; i++, shift += CODE_BITS) {
        used[codes[i]] = true;
        rest |= (uint64_t)codes[i] << shift;
    }
    for (; to < end; rest >>= 8)
        *to++ = (uint8_t)rest;
    return end;
}

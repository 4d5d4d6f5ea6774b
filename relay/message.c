#include "message.h"

#include <endian.h>
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

static const char magic[8] = {'S', 'K', 'S', '-', 'R', 'L', 'Y', '1'};

enum { WORDS = MESSAGE_OVERHEAD / 8 - 2, CHECKED_FROM = 16 };

void message_encode(const struct message *message, uint8_t *to)
{
    uint64_t words[WORDS] = {message->flags,        message->number,        message->part,
                             message->snapshot_end, message->bytes_left,    message->to.database,
                             message->from.history, message->from.sequence, message->to.history,
                             message->to.sequence};
    for (size_t i = 0; i < WORDS; i++)
        words[i] = htole64(words[i]);
    memcpy(to, magic, sizeof magic);
    memcpy(to + CHECKED_FROM, words, sizeof words);
    memcpy(to + MESSAGE_OVERHEAD, message->body.data, message->body.size);
    const uint64_t check =
        htole64(XXH3_64bits(to + CHECKED_FROM, sizeof words + message->body.size));
    memcpy(to + sizeof magic, &check, sizeof check);
}

const char *message_decode(struct message *message, sks_slice bytes, uint64_t place)
{
    const uint8_t *from = bytes.data;
    if (bytes.size < MESSAGE_OVERHEAD || memcmp(from, magic, sizeof magic - 1) != 0)
        return "is damaged, or not from skipstone-relay";
    if (memcmp(from, magic, sizeof magic) != 0)
        return "is damaged, or from a later release of skipstone-relay";
    uint64_t check;
    memcpy(&check, from + sizeof magic, sizeof check);
    if (le64toh(check) != XXH3_64bits(from + CHECKED_FROM, bytes.size - CHECKED_FROM))
        return "is damaged: its checksum is wrong";
    uint64_t words[WORDS];
    memcpy(words, from + CHECKED_FROM, sizeof words);
    for (size_t i = 0; i < WORDS; i++)
        words[i] = le64toh(words[i]);
    *message = (struct message){words[0],
                                words[1],
                                words[2],
                                words[3],
                                words[4],
                                {words[5], words[6], words[7]},
                                {words[5], words[8], words[9]},
                                sks_bytes(from + MESSAGE_OVERHEAD, bytes.size - MESSAGE_OVERHEAD),
                                le64toh(check)};
    if (message->number > place || message->part >= message->number ||
        message->snapshot_end > message->number)
        return "is out of its place";
    return NULL;
}

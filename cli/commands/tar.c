#include "commands/tar.h"

#include <string.h>

_Static_assert(sizeof(tar_header) == TAR_BLOCK_SIZE, "a header is one block");

/* A number is octal digits and a zero byte, which limits a size to less than 8 GiB. A larger number
 * is binary and big-endian, after a first byte of 0x80. GNU tar introduced that form, and the tar
 * of the BSDs and macOS reads it too. */
static void put_number(char *field, size_t width, uint64_t number)
{
    const bool is_octal = number >> (3 * (width - 1)) == 0;
    if (is_octal) {
        field[width - 1] = '\0';
        for (size_t i = width - 1; i > 0; i--, number >>= 3U)
            field[i - 1] = (char)('0' + (number & 7U));
    } else {
        field[0] = '\x80';
        for (size_t i = width - 1; i > 0; i--, number >>= 8U)
            field[i] = (char)(number & 0xffU);
    }
}

/* The checksum is the sum of the header's bytes, with its own field counted as spaces. */
static void put_checksum(tar_header *header)
{
    memset(header->checksum, ' ', sizeof header->checksum);
    uint64_t sum = 0;
    for (size_t i = 0; i < sizeof *header; i++)
        sum += ((const unsigned char *)header)[i];
    put_number(header->checksum, sizeof header->checksum - 1, sum);
}

bool tar_make_header(const tar_member *member, tar_header *header)
{
    *header = (tar_header){.type = '0', .magic = "ustar", .version = {'0', '0'}};
    const size_t name_size = strlen(member->name) + 1;
    if (name_size > sizeof header->name)
        return false;
    memcpy(header->name, member->name, name_size);
    put_number(header->mode, sizeof header->mode, member->mode);
    put_number(header->user, sizeof header->user, member->user);
    put_number(header->group, sizeof header->group, member->group);
    put_number(header->size, sizeof header->size, member->size);
    put_number(header->modified, sizeof header->modified, member->modified);
    put_checksum(header);
    return true;
}

size_t tar_padding(uint64_t size)
{
    return (size_t)((TAR_BLOCK_SIZE - size % TAR_BLOCK_SIZE) % TAR_BLOCK_SIZE);
}

/* The tar format, as far as an archive of regular files with short names needs it. Each file is a
 * header block and then its bytes, padded with zeros to whole blocks. Two blocks of zeros end the
 * archive. */
#ifndef CLI_COMMANDS_TAR_H
#define CLI_COMMANDS_TAR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { TAR_BLOCK_SIZE = 512, TAR_END_SIZE = 2 * TAR_BLOCK_SIZE };

typedef struct {
    const char *name;
    uint64_t size;
    uint64_t modified; /* in seconds since 1970 */
    uint32_t mode, user, group;
} tar_member;

/* The header of POSIX's ustar format. */
typedef struct {
    char name[100], mode[8], user[8], group[8], size[12], modified[12], checksum[8];
    char type, link_name[100], magic[6], version[2], unused[247];
} tar_header;

/* Returns false if the name is too long. */
bool tar_make_header(const tar_member *member, tar_header *header);

/* Returns how many zeros follow a file of this size. */
size_t tar_padding(uint64_t size);

#endif

/* Prints the header that `backup --tar` writes for a file of the size and the user in its
 * arguments. The tests cannot afford a real table of 8 GiB. */
#include "commands/tar.h"

#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    if (argc != 3)
        return EXIT_FAILURE;
    const tar_member member = {.name = "000001.table",
                               .size = strtoull(argv[1], NULL, 10),
                               .mode = 0644,
                               .user = (uint32_t)strtoul(argv[2], NULL, 10)};
    tar_header header;
    const bool is_printed = tar_make_header(&member, &header) &&
                            fwrite(&header, sizeof header, 1, stdout) == 1 && fflush(stdout) == 0;
    return is_printed ? EXIT_SUCCESS : EXIT_FAILURE;
}

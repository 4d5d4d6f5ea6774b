#include "base/os/linux/text_file.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/os/descriptors.h"

void for_each_line(const char *path, void (*visit)(void *context, char *line), void *context)
{
    const int fd = descriptor_open(AT_FDCWD, path, O_RDONLY, 0);
    if (fd < 0)
        return;
    descriptor_hand_over(fd);
    FILE *file = fdopen(fd, "r");
    if (file == NULL) {
        (void)close(fd);
        return;
    }
    char *line = NULL;
    for (size_t capacity = 0; getline(&line, &capacity, file) > 0;) {
        line[strcspn(line, "\n")] = '\0';
        visit(context, line);
    }
    free(line);
    (void)fclose(file);
}

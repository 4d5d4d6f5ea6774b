/* Reads the kernel's text files, such as those under /proc and /sys. */
#ifndef BASE_OS_LINUX_TEXT_FILE_H
#define BASE_OS_LINUX_TEXT_FILE_H

/* Calls `visit` with each line, without its newline. A file that cannot be read has no lines. */
void for_each_line(const char *path, void (*visit)(void *context, char *line), void *context);

#endif

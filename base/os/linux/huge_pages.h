/* Linux's settings for transparent huge pages. */
#ifndef BASE_OS_LINUX_HUGE_PAGES_H
#define BASE_OS_LINUX_HUGE_PAGES_H

#include <stdbool.h>

/* Whether the settings in this folder allow huge pages. The folder is the kernel's
 * /sys/kernel/mm/transparent_hugepage, except in tests. */
bool huge_pages_are_allowed(const char *settings_folder);

#endif

#include "repair/aside.h"

#include <stdio.h>

#define ASIDE_NAME "damaged"

sks_status aside_keep(const struct directory *directory, const char *name)
{
    struct file file;
    sks_status status = file_open(&file, &directory->folder, name, false);
    if (status != SKS_OK)
        return failed_on_missing_file(status) ? SKS_OK : status;
    struct folder aside = {0};
    status = folder_open_child(&aside, &directory->folder, ASIDE_NAME);
    for (unsigned copy = 0; copy == 0 ? status == SKS_OK : status == SKS_EXISTS; copy++) {
        char to[64];
        (void)snprintf(to, sizeof to, copy == 0 ? "%s" : "%s.%u", name, copy);
        status = file_link_or_copy(&file, NULL, 0, &aside, to, NULL);
    }
    if (status == SKS_OK)
        status = folder_sync(&aside);
    folder_close(&aside);
    file_close(&file);
    return status;
}

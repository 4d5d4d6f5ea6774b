#include "base/os/linux/cores.h"

#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/bytes.h"
#include "base/os/linux/text_file.h"

/* The process's cgroup in each of the two versions of cgroups. */
struct groups {
    char *v1, *v2; /* Each is from malloc(), or is NULL. */
};

static bool lists(const char *commas, const char *word)
{
    const size_t size = strlen(word);
    for (const char *at = commas; (at = strstr(at, word)) != NULL; at++)
        if ((at == commas || at[-1] == ',') && (at[size] == '\0' || at[size] == ','))
            return true;
    return false;
}

/* A line has the form ID:CONTROLLERS:PATH. In version 2 there are no controllers. */
static void note_group(void *context, char *line)
{
    struct groups *groups = context;
    (void)strsep(&line, ":");
    const char *controllers = strsep(&line, ":");
    if (line == NULL || (controllers[0] != '\0' && !lists(controllers, "cpu")))
        return;
    char **path = controllers[0] == '\0' ? &groups->v2 : &groups->v1;
    if (*path == NULL)
        *path = strdup(line);
}

struct numbers_read {
    long long values[2];
    size_t count;
};

/* The absence of a quota is written as "max" or -1. Both leave a value that is not positive. */
static void note_numbers(void *context, char *line)
{
    struct numbers_read *numbers = context;
    while (line != NULL && numbers->count < 2)
        numbers->values[numbers->count++] = strtoll(strsep(&line, " "), NULL, 10);
}

static unsigned quota_of(const char *directory, bool v2)
{
    static const char *const names[2][2] = {{"cpu.cfs_quota_us", "cpu.cfs_period_us"}, {"cpu.max"}};
    struct numbers_read numbers = {0};
    for (size_t i = 0; i < 2 && names[v2][i] != NULL; i++) {
        char path[PATH_MAX];
        if (snprintf(path, sizeof path, "%s/%s", directory, names[v2][i]) < PATH_MAX)
            for_each_line(path, note_numbers, &numbers);
    }
    const long long quota = numbers.values[0];
    const long long period = numbers.values[1];
    return quota > 0 && period > 0 ? (unsigned)MIN((quota - 1) / period + 1, UINT_MAX) : UINT_MAX;
}

struct search {
    struct groups groups;
    unsigned cores;
};

/* Returns NULL if the line has no more fields. */
static const char *take_field(char **line, size_t skipped)
{
    while (skipped-- > 0)
        (void)strsep(line, " ");
    return strsep(line, " ");
}

/* A line has the form ID PARENT DEVICE ROOT POINT ... - TYPE SOURCE OPTIONS. In a container, the
 * root of the mount may be the process's own cgroup. */
static void note_mount(void *context, char *line)
{
    struct search *search = context;
    char *tail = strstr(line, " - ");
    const char *type = take_field(&tail, 2);
    const char *options = take_field(&tail, 1);
    const char *root = take_field(&line, 3);
    const char *point = take_field(&line, 0);
    if (options == NULL || point == NULL)
        return;
    const bool v2 = strcmp(type, "cgroup2") == 0;
    const char *group = v2 ? search->groups.v2 : search->groups.v1;
    if (group == NULL || !(v2 || (strcmp(type, "cgroup") == 0 && lists(options, "cpu"))))
        return;
    const size_t root_size = strcmp(root, "/") == 0 ? 0 : strlen(root);
    char directory[PATH_MAX];
    if (strncmp(group, root, root_size) != 0 ||
        snprintf(directory, sizeof directory, "%s%s", point, group + root_size) >= PATH_MAX)
        return;
    for (char *end = strchr(directory, '\0'); end != NULL && end >= directory + strlen(point);
         end = strrchr(directory, '/')) {
        *end = '\0';
        const unsigned cores = quota_of(directory, v2);
        search->cores = MIN(search->cores, cores);
    }
}

unsigned cores_in_quota(const char *groups_path, const char *mounts_path)
{
    struct search search = {.cores = UINT_MAX};
    for_each_line(groups_path, note_group, &search.groups);
    for_each_line(mounts_path, note_mount, &search);
    free(search.groups.v1);
    free(search.groups.v2);
    return search.cores;
}

unsigned cores_available(void)
{
    cpu_set_t sets[8]; /* The kernel refuses a set that is smaller than its own. */
    const int allowed =
        sched_getaffinity(0, sizeof sets, sets) == 0 ? CPU_COUNT_S(sizeof sets, sets) : 1;
    const unsigned quota = cores_in_quota("/proc/self/cgroup", "/proc/self/mountinfo");
    return MIN((unsigned)allowed, quota);
}

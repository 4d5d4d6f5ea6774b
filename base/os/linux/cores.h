/* How many cores the process may really use. */
#ifndef BASE_OS_LINUX_CORES_H
#define BASE_OS_LINUX_CORES_H

/* Counts the cores that this thread may run on, or fewer if a cgroup has a quota. The result is at
 * least 1. */
unsigned cores_available(void);

/* Returns the tightest quota among the process's cgroups and their ancestors, rounded up to whole
 * cores, or UINT_MAX if there is none. Except in tests, the two files are /proc/self/cgroup and
 * /proc/self/mountinfo. */
unsigned cores_in_quota(const char *groups_path, const char *mounts_path);

#endif

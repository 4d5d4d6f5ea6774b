/* How many cores the process may really use. */
#ifndef BASE_OS_CORES_H
#define BASE_OS_CORES_H

/* Those that this thread may run on, or fewer under a cgroup's quota. At least one. */
unsigned cores_available(void);

/* The tightest quota, in whole cores and rounded up, of the cgroups that the first file lists and
 * of their ancestors; or UINT_MAX. The files are /proc/self/cgroup and /proc/self/mountinfo. */
unsigned cores_in_quota(const char *groups_path, const char *mounts_path);

#endif

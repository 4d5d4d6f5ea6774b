/* Keeps new files off the descriptors 0, 1 and 2 of a program that has closed them, where another
 * thread's output would land in them. That covers the files that the real LevelDB opens too. */
#ifndef COMPAT_DROP_IN_STANDARD_STREAMS_H
#define COMPAT_DROP_IN_STANDARD_STREAMS_H

/* Fills each of the three that is closed with a descriptor on which reads and writes fail as they
 * did before. These stay until an exec, since other threads may have come to rely on them. */
void standard_streams_reserve(void);

#endif

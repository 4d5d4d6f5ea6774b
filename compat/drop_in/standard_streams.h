/* Keeps new files off descriptors 0, 1 and 2 in a program that has closed them. Otherwise another
 * thread's output could be written into a database file. The files that the real LevelDB opens are
 * protected too. */
#ifndef COMPAT_DROP_IN_STANDARD_STREAMS_H
#define COMPAT_DROP_IN_STANDARD_STREAMS_H

/* Opens a placeholder on each standard descriptor that is closed. Reads and writes on a placeholder
 * fail as they did before. Placeholders stay open until an exec, because other threads may rely on
 * them. */
void standard_streams_reserve(void);

#endif

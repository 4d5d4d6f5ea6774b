/* Handles Ctrl-C, SIGTERM and SIGHUP. A database survives a kill, so most commands keep the default
 * action. A command that has to clean up catches the first signal, returns STOPPED, and raises the
 * signal again after the cleanup. */
#ifndef CLI_TERMINAL_INTERRUPT_H
#define CLI_TERMINAL_INTERRUPT_H

#include "terminal/report.h"

/* Starts catching the signals, unless that has begun. A repeated signal kills at once. */
outcome interrupt_catch(void);

/* Returns STOPPED once a signal has been caught. */
outcome interrupt_check(void);

/* Waits until `fd` can be read, or returns STOPPED once a signal has been caught. */
outcome interrupt_wait_for_input(int fd);

/* While signals are being caught, waits until `fd` can be written. Returns 0, or an `errno`, which
 * is EINTR if there is no room and a signal has been caught. */
int interrupt_wait_for_room(int fd);

/* Raises the caught signal again, if there is one. The process then dies of the signal, so a
 * calling shell script stops too. */
void interrupt_deliver(void);

#endif

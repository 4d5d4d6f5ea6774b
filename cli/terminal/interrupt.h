/* Ctrl-C, SIGTERM and SIGHUP. A database survives being killed, so most commands just die. Those
 * with something to clean up catch the first signal, return STOPPED, and die of it afterwards. */
#ifndef CLI_TERMINAL_INTERRUPT_H
#define CLI_TERMINAL_INTERRUPT_H

#include "terminal/report.h"

/* Starts catching the signals. A repeated signal kills at once. */
outcome interrupt_catch(void);

/* Returns STOPPED once a signal has been caught. */
outcome interrupt_check(void);

/* Waits until `fd` can be read, or returns STOPPED once a signal has been caught. */
outcome interrupt_wait_for_input(int fd);

/* Dies of the caught signal, if there is one, so that a shell script stops too. */
void interrupt_deliver(void);

#endif

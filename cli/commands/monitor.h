/* Connects the library's long calls to the status line and to Ctrl-C. */
#ifndef CLI_COMMANDS_MONITOR_H
#define CLI_COMMANDS_MONITOR_H

#include "terminal/report.h"

/* Starts catching signals, and names the activity with a static string. From then on a long call
 * shows a progress bar, and returns SKS_CANCELLED once a signal has been caught. */
outcome monitor_begin(const char *activity);

#endif

/* Tells a slow link from a dead one, and bounds every call into libnats.
 *
 * The library's own timeouts are fixed times, which a large message on a slow link exceeds, and its
 * TLS handshake and its writes have none. So the relay turns them off, and this thread watches each
 * call instead. A call may last as long as bytes move on the socket. After a silence, the thread
 * shuts the socket down: the call fails, and libnats reconnects, to another server if it knows one.
 * Each shutdown lengthens the silence that is allowed, in case the link is only very slow.
 *
 * A name lookup has no socket to shut down. If one outlasts --wait or a signal, the thread ends the
 * process, which a database survives like any other kill.
 *
 * There is one watchdog in a process, and only the main thread calls these functions.
 */
#ifndef RELAY_WATCHDOG_H
#define RELAY_WATCHDOG_H

#include "settings.h"

struct watch_report {
    bool has_shut_down;
    int64_t silent_ms; /* how long the socket had been silent when the call ended */
};

outcome watchdog_start(const struct settings *settings);

/* Sets the silence that is allowed, from the link's round trip. */
void watchdog_reset(int64_t round_trip_ms);

/* `waiting_since_ms` is when the relay last made progress, or 0 if it is not waiting. */
void watchdog_begin_call(int64_t waiting_since_ms);
struct watch_report watchdog_end_call(void);

/* Limits every call from now on to about a second, even if bytes are moving. The relay calls this
 * when it is about to exit. */
void watchdog_hurry(void);

#endif

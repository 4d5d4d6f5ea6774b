/* The TCP socket that libnats has open. The library neither gives out its descriptor nor counts the
 * bytes of a message that has partly arrived, so the socket is found among the descriptors of the
 * process. The relay opens no other TCP socket. */
#ifndef RELAY_SOCKET_H
#define RELAY_SOCKET_H

#include <stdbool.h>
#include <stdint.h>

struct traffic {
    uint64_t socket; /* its inode, or 0 if there is no socket */
    uint64_t bytes;  /* received on it, or sent and acknowledged */
};

/* Notes the sockets that the process has inherited, which the other functions leave alone. Call it
 * once, before the first connection. Any thread may call the others. */
void socket_exclude_inherited(void);

struct traffic socket_traffic(void);

/* Makes every call that waits on the socket fail, as when the server has closed it. */
void socket_shut_down(void);

#endif

#include "socket.h"

#include <linux/tcp.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/stat.h>

/* A new descriptor takes the lowest free number, and the engine keeps few open. */
enum { DESCRIPTORS_SEARCHED = 4096 };

static bool is_inherited[DESCRIPTORS_SEARCHED];

static bool is_tcp(int fd)
{
    int protocol = 0;
    socklen_t size = sizeof protocol;
    int domain = 0;
    return getsockopt(fd, SOL_SOCKET, SO_PROTOCOL, &protocol, &size) == 0 &&
           protocol == IPPROTO_TCP && getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &domain, &size) == 0 &&
           (domain == AF_INET || domain == AF_INET6);
}

void socket_exclude_inherited(void)
{
    for (int fd = 0; fd < DESCRIPTORS_SEARCHED; fd++)
        is_inherited[fd] = is_tcp(fd);
}

/* Returns -1 if there is none. */
static int find_socket(void)
{
    for (int fd = 0; fd < DESCRIPTORS_SEARCHED; fd++)
        if (!is_inherited[fd] && is_tcp(fd))
            return fd;
    return -1;
}

struct traffic socket_traffic(void)
{
    const int fd = find_socket();
    struct stat file;
    struct tcp_info info = {0};
    socklen_t size = sizeof info;
    if (fd < 0 || fstat(fd, &file) != 0 || getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &size) != 0)
        return (struct traffic){0}; /* libnats may close it at any moment */
    return (struct traffic){file.st_ino, info.tcpi_bytes_received + info.tcpi_bytes_acked};
}

void socket_shut_down(void)
{
    const int fd = find_socket();
    if (fd >= 0)
        (void)shutdown(fd, SHUT_RDWR); /* which fails only if it is no longer connected */
}

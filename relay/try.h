/* How the relay passes a failure up to its caller. */
#ifndef RELAY_TRY_H
#define RELAY_TRY_H

#include "terminal/report.h"

/* Returns from the calling function unless `call` gives DONE. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const outcome tried_ = (call);                                                             \
        if (tried_ != DONE)                                                                        \
            return tried_;                                                                         \
    } while (0)

#endif

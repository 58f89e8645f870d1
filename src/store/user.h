/* Somebody who may use the service. */
#ifndef STORE_USER_H
#define STORE_USER_H

#include "base/codec.h"
#include "base/strlist.h"

enum user_role {
    USER_LOG,
    USER_READ,
    USER_ADMIN
};

struct user {
    char *name; /* never one of the logger's own senders */
    enum user_role role;
    struct strlist agencies; /* to which a reader is limited; empty for no limit */
};

#endif

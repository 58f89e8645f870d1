/* The logger as the author of its own, signed records. Any thread may use one. */
#ifndef LEDGER_AUTHOR_H
#define LEDGER_AUTHOR_H

#include "event/draft.h"
#include "ledger/key.h"

struct author {
    const char *agency_id;
    const char *element_id;
    const struct key *key;
};

/* Signs the draft and adds it to the group, under a new log id. Gives that id; the group owns it.
 */
const char *author_write(const struct author *author, const struct draft *draft,
                         struct group *group);

#endif

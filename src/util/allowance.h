/*
 * Shares a limited amount, such as memory, among senders. Below the limit anyone may have more. At
 * the limit, only a sender that holds less than an equal share may, so the one who floods is the
 * one refused. Not thread-safe.
 */
#ifndef UTIL_ALLOWANCE_H
#define UTIL_ALLOWANCE_H

#include <stdbool.h>
#include <stddef.h>

/* Set `limit`, and zero the rest. It owns no memory while nothing is held. */
struct allowance {
    size_t limit;
    size_t total;
    struct allowance_account *accounts;
    size_t count;
};

/*
 * Whether the sender may have more, of any size. `own` is what the asking request already holds,
 * which does not count against it. Never true once the senders other than the largest hold twice
 * the limit, which bounds the total.
 */
bool allowance_has_room(const struct allowance *allowance, const char *sender, size_t own);

void allowance_take(struct allowance *allowance, const char *sender, size_t amount);
void allowance_give_back(struct allowance *allowance, const char *sender, size_t amount);

#endif

#include "util/allowance.h"

#include <string.h>

#include "util/mem.h"

struct allowance_account {
    char *sender;
    size_t held; /* never 0 */
};

static struct allowance_account *find(const struct allowance *allowance, const char *sender)
{
    for (size_t i = 0; i < allowance->count; i++)
        if (strcmp(allowance->accounts[i].sender, sender) == 0)
            return &allowance->accounts[i];
    return NULL;
}

static size_t largest_holding(const struct allowance *allowance)
{
    size_t largest = 0;
    for (size_t i = 0; i < allowance->count; i++)
        if (allowance->accounts[i].held > largest)
            largest = allowance->accounts[i].held;
    return largest;
}

bool allowance_has_room(const struct allowance *allowance, const char *sender, size_t own)
{
    if (allowance->total - own < allowance->limit)
        return true;
    const struct allowance_account *account = find(allowance, sender);
    size_t share = allowance->limit / (allowance->count + !account);
    return (!account || account->held - own < share) &&
           allowance->total - largest_holding(allowance) < 2 * allowance->limit;
}

void allowance_take(struct allowance *allowance, const char *sender, size_t amount)
{
    if (amount == 0)
        return;
    struct allowance_account *account = find(allowance, sender);
    if (!account) {
        account = MEM_PUSH(allowance->accounts, allowance->count);
        account->sender = mem_copy(sender);
    }
    account->held += amount;
    allowance->total += amount;
}

void allowance_give_back(struct allowance *allowance, const char *sender, size_t amount)
{
    if (amount == 0)
        return;
    struct allowance_account *account = find(allowance, sender);
    allowance->total -= amount;
    account->held -= amount;
    if (account->held > 0)
        return;
    free(account->sender);
    *account = allowance->accounts[--allowance->count];
    if (allowance->count == 0) {
        free(allowance->accounts);
        allowance->accounts = NULL;
    }
}

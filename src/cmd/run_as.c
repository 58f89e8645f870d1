#include "cmd/run_as.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <string.h>
#include <unistd.h>

static bool was_root;

bool run_as_service_user(const struct settings *settings, struct error *err)
{
    const char *name = settings->user;
    if (!name || geteuid() != 0)
        return true;
    /* The default folder differs between the two accounts. */
    if (!settings->data_dir)
        return FAIL(err, "service.user needs service.data_dir");
    const struct passwd *account = getpwnam(name);
    if (!account)
        return FAIL(err, "service.user: there is no account named %.80s", name);
    uid_t user = account->pw_uid;
    gid_t group = account->pw_gid;
    was_root = true;
    /* libpq looks in HOME for passwords and certificates. */
    return (setenv("HOME", account->pw_dir, 1) == 0 && initgroups(name, group) == 0 &&
            setgid(group) == 0 && setuid(user) == 0) ||
           FAIL(err, "cannot change to the account %.80s: %s", name, strerror(errno));
}

char *run_as_invoking_user(void)
{
    uid_t user = was_root ? 0 : getuid();
    const struct passwd *account = getpwuid(user);
    return account ? mem_format("account %s", account->pw_name)
                   : mem_format("account %u", (unsigned)user);
}

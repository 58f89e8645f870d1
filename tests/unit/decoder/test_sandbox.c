/* What a decoder can no longer do once it has entered its sandbox. */
#include "../unit.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "decoder/sandbox.h"

static bool is_refused(int result)
{
    return result < 0 && errno == EPERM;
}

TEST(it_opens_no_file_or_socket_and_sends_no_signal)
{
#ifdef __SANITIZE_ADDRESS__
    skip(); /* a sanitizer cannot work under the filter */
#endif
    struct error err;
    int status;
    pid_t child = fork();
    if (child == 0) {
        pid_t self = getpid();
        bool ok = sandbox_enter(&err) && is_refused(open("/dev/null", O_RDONLY)) &&
                  is_refused(socket(AF_UNIX, SOCK_STREAM, 0)) && is_refused(kill(self, 0));
        _exit(!ok);
    }
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_opens_no_file_or_socket_and_sends_no_signal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

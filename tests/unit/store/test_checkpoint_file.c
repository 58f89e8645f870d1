/* The file that holds the newest checkpoint, when it cannot be synced. */
#include "../unit.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "store/write/checkpoint_file.h"
#include "util/problems.h"

static size_t problem_count(void)
{
    struct problem_list list = problems_list();
    size_t count = list.count;
    problem_list_free(&list);
    return count;
}

TEST(a_failed_sync_is_a_problem_until_a_write_is_synced)
{
    char folder[] = "/tmp/i3logger-unit-XXXXXX";
    struct checkpoint_file file;
    struct buf note = {0};
    struct error err;
    assert_non_null(mkdtemp(folder));
    assert_true(checkpoint_file_open(&file, folder, &note, &err));
    checkpoint_file_write(&file, "first");
    checkpoint_file_sync(&file);
    assert_int_equal(problem_count(), 0);

    /* /dev/null takes writes, and fails fdatasync. */
    int real = dup(file.fd), failing = open("/dev/null", O_WRONLY);
    assert_int_equal(dup2(failing, file.fd), file.fd);
    checkpoint_file_sync(&file);
    assert_int_equal(problem_count(), 1);
    checkpoint_file_write(&file, "second");
    assert_false(file.is_current);

    assert_int_equal(dup2(real, file.fd), file.fd);
    checkpoint_file_sync(&file);
    assert_int_equal(problem_count(), 1);
    checkpoint_file_write(&file, "last");
    assert_int_equal(problem_count(), 0);
    checkpoint_file_close(&file);

    assert_true(checkpoint_file_open(&file, folder, &note, &err));
    assert_string_equal(buf_text(&note), "last");
    assert_int_equal(unlink(file.path), 0);
    assert_int_equal(rmdir(folder), 0);
    checkpoint_file_close(&file);
    buf_free(&note);
    close(real);
    close(failing);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_failed_sync_is_a_problem_until_a_write_is_synced),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

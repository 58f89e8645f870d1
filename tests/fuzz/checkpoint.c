/* No input passes as signed by a key that it has never met, and a signed one reads back. */
#include "fuzz.h"

#include "ledger/checkpoint.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct key *key;
    if (!key)
        key = key_generate();
    char *note = mem_copy_n((const char *)data, size);
    struct checkpoint read;
    struct checkpoint again;
    struct error err;
    if (checkpoint_parse(note, &read, &err)) {
        REQUIRE(!checkpoint_is_signed(note, read.origin, key));
        REQUIRE(checkpoint_first_seq(&read) >= 0);
        char *ours = checkpoint_sign(&read, key);
        REQUIRE(checkpoint_parse(ours, &again, &err));
        REQUIRE(again.size == read.size && hash_equal(&again.root, &read.root));
        free(ours);
    }
    struct buf file = {0};
    buf_add(&file, data, size);
    char *recovered = checkpoint_recover(&file, &err);
    REQUIRE(!recovered || checkpoint_parse(recovered, &read, &err));
    free(recovered);
    buf_free(&file);
    free(note);
    return 0;
}

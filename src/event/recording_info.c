#include "event/recording_info.h"

#include <string.h>

#include "util/encoding.h"

const char *const recording_count_names[COUNT_KINDS] = {"Packets", "Lost", "Duplicates",
                                                        "Discarded", "Sources"};

struct id_key recording_key(const struct media_name *name)
{
    struct id_key key;
    encoding_from_hex(key.bytes, sizeof key.bytes, name->text);
    return key;
}

struct media_name recording_name_of_key(struct id_key key)
{
    struct media_name name;
    struct buf hex = {0};
    encoding_hex(&hex, key.bytes, sizeof key.bytes);
    memcpy(name.text, hex.data, sizeof name.text);
    buf_free(&hex);
    return name;
}

void recording_free(struct recording *recording)
{
    if (!recording)
        return;
    free(recording->label);
    free(recording->codec);
    free(recording->speaker);
    free(recording->outcome);
    free(recording);
}

/* A row for each StartRecMedia or EndRecMedia that names a recorded file. */
#include "store/tables/table.h"

#include "util/encoding.h"

static void add_rows(struct params *rows, int64_t seq, const struct entry *entry)
{
    const struct recording *recording = entry->event.recording;
    if (!recording)
        return;
    struct id_key name = recording_key(&recording->name);
    struct buf hex = {0};
    if (recording->has_digest)
        encoding_hex(&hex, recording->sha256.bytes, HASH_BYTES);
    params_int(rows, seq);
    params_key(rows, &name);
    params_bool(rows, recording->is_end);
    params_text(rows, media_kind_name(recording->kind));
    params_text(rows, entry->record.context.sender);
    params_text(rows, hex.data);
    params_end_row(rows);
    buf_free(&hex);
}

const struct table recording_table = {
    TABLE("recording", "seq, name, is_end, kind, sender, sha256", CELLS_6, add_rows),
    .locates_evidence = true,
};

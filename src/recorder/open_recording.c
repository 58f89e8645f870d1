#include "recorder/open_recording.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "event/builder.h"
#include "recorder/text_lines.h"
#include "util/encoding.h"
#include "util/file.h"
#include "util/log.h"
#include "util/text.h"
#include "util/xml_namespaces.h"

#define STARTED ".start"
#define LOGGED ".logged"
#define ENDED ".end"

enum {
    TEXT_AT_ONCE = 1 << 16 /* more than the longest line and the longest entry */
};

static bool write_part(const char *stem, const char *ending, const char *text, struct error *err)
{
    char *path = mem_format("%s%s", stem, ending);
    bool ok = file_replace(path, text, strlen(text), err);
    free(path);
    return ok;
}

static void remove_part(const char *stem, const char *ending)
{
    char *path = mem_format("%s%s", stem, ending);
    unlink(path);
    free(path);
}

struct open_recording *open_recording_open(const struct recorder_paths *desk,
                                           const struct recorder_event_header *heading,
                                           const struct recorder_event *start,
                                           struct recording *recording, struct error *err)
{
    struct open_recording *docket = mem_alloc(sizeof *docket);
    struct id_key unique = id_new();
    struct buf stem = {0};
    /* "media" sorts before "session", which is the order in which to close them. */
    buf_printf(&stem, "%s/%s-", desk->folder, recording ? "media" : "session");
    encoding_hex(&stem, unique.bytes, sizeof unique.bytes);
    *docket = (struct open_recording){buf_take(&stem), recorder_event_header_copy(heading),
                                      recording, .text_logged = MEDIA_HEADER_BYTES};
    char *xml = recorder_event_write(heading, start);
    char *path = mem_format("%s" STARTED, docket->stem);
    if (!write_part(docket->stem, STARTED, xml, err) || !outbox_link(desk->outbox, path, err)) {
        unlink(path);
        open_recording_free(docket);
        docket = NULL;
    }
    free(path);
    free(xml);
    return docket;
}

void open_recording_free(struct open_recording *docket)
{
    free(docket->stem);
    recorder_event_header_free(&docket->heading);
    recording_free(docket->recording);
    free(docket->fault);
    free(docket->reason);
    free(docket);
}

static int open_media(const struct recorder_paths *desk, const struct recording *recording,
                      struct error *err)
{
    char *path = media_path(desk->data_dir, &recording->name, recording->kind);
    int fd = media_open(path, err);
    free(path);
    return fd;
}

static bool log_line_of(const struct recorder_paths *desk, const struct open_recording *docket,
                        const char *speaker, struct typed_line *line)
{
    if (text_is_blank(line->words.data))
        return true;
    const struct recording *recording = docket->recording;
    char *stream = mem_format("stream %s", recording->label ? recording->label : recording->id);
    struct buf extension = {0};
    struct error err;
    buf_puts(&extension, "<i3l:RealTimeText xmlns:i3l=\"" NS_I3L "\">");
    builder_add_detail(&extension, "Id", recording->id);
    builder_add_detail(&extension, "Speaker", speaker ? speaker : stream);
    builder_add_number(&extension, "Offset", docket->text_logged);
    builder_close_group(&extension, "RealTimeText");
    struct recorder_event report = {.type = "SIPMessage",
                                    .time = recording->start + line->time,
                                    .extension = extension.data,
                                    .text = text_trim(line->words.data),
                                    .label = recording->label};
    bool ok = outbox_post(desk->outbox, &docket->heading, &report, &err);
    buf_free(&extension);
    free(stream);
    return ok;
}

/* Lines come from the file, so that those typed just before a crash are logged in the same way. */
bool open_recording_log_text(const struct recorder_paths *desk, struct open_recording *docket,
                             const char *speaker, int64_t now)
{
    struct error err;
    int fd = open_media(desk, docket->recording, &err);
    char *entries = mem_alloc(TEXT_AT_ONCE);
    int64_t before = docket->text_logged;
    bool ok = true;
    for (size_t used = fd >= 0; ok && used;) {
        ssize_t got = pread(fd, entries, TEXT_AT_ONCE, docket->text_logged);
        struct typed_line line;
        used = text_lines_next_line(entries, got < 0 ? 0 : (size_t)got, now, &line);
        ok = log_line_of(desk, docket, speaker, &line);
        docket->text_logged += ok ? (int64_t)used : 0;
        buf_free(&line.words);
    }
    char *offset = mem_format("%" PRId64, docket->text_logged);
    if (docket->text_logged != before && !write_part(docket->stem, LOGGED, offset, &err))
        log_warning("%s", err.text);
    free(offset);
    free(entries);
    if (fd >= 0)
        close(fd);
    return ok;
}

static bool sync_media(const struct recorder_paths *desk, struct open_recording *docket, int fd,
                       struct error *err)
{
    struct stat status = {0};
    if (fstat(fd, &status) != 0 || fdatasync(fd) != 0)
        return FAIL(err, "cannot sync a recording: %s", strerror(errno));
    char *path = media_path(desk->data_dir, &docket->recording->name, docket->recording->kind);
    bool ok = docket->synced || file_sync_parent(path, err);
    free(path);
    docket->synced = status.st_size;
    return ok;
}

/* The kernel tells of a failed write once, so it is kept for the end. */
void open_recording_sync(const struct recorder_paths *desk, struct open_recording *docket)
{
    struct error err;
    int fd = open_media(desk, docket->recording, &err);
    if (fd >= 0 && !sync_media(desk, docket, fd, &err) && !docket->fault) {
        log_error("%s", err.text);
        docket->fault = mem_copy(err.text);
    }
    if (fd >= 0)
        close(fd);
}

static void seal(const struct recorder_paths *desk, struct open_recording *docket)
{
    struct recording *recording = docket->recording;
    struct error err;
    open_recording_sync(desk, docket);
    int fd = open_media(desk, recording, &err);
    recording->is_end = true;
    recording->has_digest =
        fd >= 0 && media_digest(fd, &recording->sha256, &recording->bytes, &err);
    if (fd >= 0)
        close(fd);
    if (recording->has_digest && !docket->fault)
        return;
    free(recording->outcome);
    free(docket->reason);
    recording->outcome = mem_copy(OUTCOME_FAILED);
    docket->reason = mem_copy(docket->fault ? docket->fault : err.text);
}

/* Once the end event is written, it stands for the docket. So no crash can give a second one. */
static bool hand_over_end(const struct recorder_paths *desk, const char *stem)
{
    struct error err;
    char *path = mem_format("%s" ENDED, stem);
    remove_part(stem, STARTED);
    remove_part(stem, LOGGED);
    bool ok = outbox_move(desk->outbox, path, &err);
    free(path);
    return ok;
}

bool open_recording_close(const struct recorder_paths *desk, struct open_recording *docket)
{
    struct recording *recording = docket->recording;
    if (recording && recording->kind == MEDIA_TEXT &&
        !open_recording_log_text(desk, docket, recording->speaker, TEXT_LINES_ENDED))
        return false;
    if (recording)
        seal(desk, docket);
    struct recorder_event report = {.type = recording ? "EndRecMedia" : "EndRecCall",
                                    .time = docket->ended,
                                    .recording = recording,
                                    .label = recording ? recording->label : NULL,
                                    .reason = docket->reason};
    struct error err;
    char *xml = recorder_event_write(&docket->heading, &report);
    bool ok = write_part(docket->stem, ENDED, xml, &err);
    if (!ok)
        log_error("the end of a recording cannot be logged yet: %s", err.text);
    free(xml);
    return ok && hand_over_end(desk, docket->stem);
}

static char *read_part(const char *stem, const char *ending, struct error *err)
{
    char *path = mem_format("%s%s", stem, ending);
    struct buf text = {0};
    if (!file_read(path, OUTBOX_EVENT_BYTES_MAX, &text, err))
        buf_free(&text);
    else
        buf_puts(&text, "");
    free(path);
    return text.data;
}

/* It ended when its file was last written. */
static void restore_stream(const struct recorder_paths *desk, struct open_recording *docket)
{
    struct recording *recording = docket->recording;
    struct error err;
    struct stat status;
    char *offset = read_part(docket->stem, LOGGED, &err);
    docket->text_logged = offset ? strtoll(offset, NULL, 10) : MEDIA_HEADER_BYTES;
    free(offset);
    int fd = open_media(desk, recording, &err);
    if (fd >= 0 && fstat(fd, &status) == 0) {
        int64_t written = status.st_mtim.tv_sec * SECOND + status.st_mtim.tv_nsec / 1000;
        docket->ended = written > docket->ended ? written : docket->ended;
    }
    if (fd >= 0)
        close(fd);
    recording->milliseconds = (docket->ended - recording->start) / MILLISECOND;
    recording->outcome = mem_copy(OUTCOME_INTERRUPTED);
}

static struct open_recording *restore(const struct recorder_paths *desk, const char *stem)
{
    struct error err;
    struct event event;
    char *xml = read_part(stem, STARTED, &err);
    bool ok = xml && recorder_event_read(xml, &event, &err);
    free(xml);
    if (!ok) {
        log_error("the end of %s cannot be logged: %s", stem, err.text);
        return NULL;
    }
    struct open_recording *docket = mem_alloc(sizeof *docket);
    *docket = (struct open_recording){
        .stem = mem_copy(stem),
        .heading = recorder_event_header_copy(&(struct recorder_event_header){
            event.agency_id, event.element_id, event.call_id, event.incident_id, event.sip_call_id,
            event.other_address}),
        .recording = event.recording,
        .ended = event.time.instant,
        .reason = mem_copy(OUTCOME_INTERRUPTED ": the recorder stopped without warning"),
    };
    event.recording = NULL;
    event_free(&event);
    if (docket->recording)
        restore_stream(desk, docket);
    return docket;
}

static char *stem_of(const struct recorder_paths *desk, const char *name)
{
    return mem_format("%s/%.*s", desk->folder, (int)strcspn(name, "."), name);
}

struct open_recording **open_recording_recover(const struct recorder_paths *desk)
{
    struct strlist names = outbox_list(desk->folder, ENDED);
    for (size_t i = 0; i < names.count; i++) {
        char *stem = stem_of(desk, names.items[i]);
        hand_over_end(desk, stem);
        free(stem);
    }
    strlist_free(&names);
    names = outbox_list(desk->folder, STARTED);
    struct open_recording **dockets = mem_alloc((names.count + 1) * sizeof *dockets);
    for (size_t i = 0, count = 0; i < names.count; i++) {
        char *stem = stem_of(desk, names.items[i]);
        struct open_recording *docket = dockets[count] = restore(desk, stem);
        free(stem);
        for (size_t j = 0; docket && !docket->recording && j < count; j++)
            if (text_same(dockets[j]->heading.sip_call_id, docket->heading.sip_call_id) &&
                dockets[j]->ended > docket->ended)
                docket->ended = dockets[j]->ended;
        count += docket != NULL;
    }
    strlist_free(&names);
    return dockets;
}

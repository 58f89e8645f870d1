#include "media/msrp/attachments.h"

#include "util/text.h"

const struct message_part *attachments_find(struct attachment_reader *reader, int64_t message,
                                            int64_t part)
{
    const struct msrp_message *found;
    struct buf content = {0};
    while (reader->messages.count < message &&
           message_reader_next(&reader->messages, true, &found, &content) == PACKET_READ) {
        message_parts_free(&reader->parts);
        if (reader->messages.count == message)
            reader->parts = message_parts_of(found, &content);
    }
    buf_free(&content);
    if (reader->messages.count != message || part < 1 || (size_t)part > reader->parts.count)
        return NULL;
    return reader->parts.items[part - 1].is_attachment ? &reader->parts.items[part - 1] : NULL;
}

void attachment_reader_free(struct attachment_reader *reader)
{
    message_parts_free(&reader->parts);
    message_reader_free(&reader->messages);
}

struct attachment_format attachments_format(const char *type)
{
    static const struct attachment_format known[] = {
        {"image/jpeg", "jpg"},      {"image/jpg", "jpg"},       {"image/png", "png"},
        {"image/gif", "gif"},       {"image/webp", "webp"},     {"image/bmp", "bmp"},
        {"image/heic", "heic"},     {"image/heif", "heif"},     {"image/avif", "avif"},
        {"image/tiff", "tif"},      {"video/mp4", "mp4"},       {"video/3gpp", "3gp"},
        {"video/3gpp2", "3g2"},     {"video/quicktime", "mov"}, {"video/webm", "webm"},
        {"audio/amr", "amr"},       {"audio/amr-wb", "awb"},    {"audio/mpeg", "mp3"},
        {"audio/mp4", "m4a"},       {"audio/aac", "aac"},       {"audio/ogg", "ogg"},
        {"audio/wav", "wav"},       {"audio/x-wav", "wav"},     {"audio/3gpp", "3gp"},
        {"application/pdf", "pdf"}, {"application/zip", "zip"}, {"application/json", "json"},
        {"text/vcard", "vcf"},      {"text/x-vcard", "vcf"},
    };
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (text_same(type, known[i].type))
            return known[i];
    bool is_text = text_starts(type, "text/") || text_ends(type, "xml");
    return (struct attachment_format){"application/octet-stream", is_text ? "txt" : "bin"};
}

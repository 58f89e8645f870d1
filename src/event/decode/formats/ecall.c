/* An eCall's minimum set of data (RFC 8147): EN 15722 versions 2 and 3, in unaligned PER. */
#include <string.h>

#include "event/decode/decoder.h"
#include "event/decode/facts.h"
#include "event/decode/position.h"
#include "geo/collect.h"
#include "geo/coordinate.h"
#include "util/encoding.h"
#include "util/text.h"

enum {
    VIN_LENGTH = 17,
    FUEL_COUNT = 7,
    UNKNOWN_OCCUPANTS = 255,
    HEADING_STEPS = 180, /* of 2 degrees; a larger value is unknown */
};

struct bits {
    const unsigned char *bytes;
    size_t at, end; /* `at` passes `end` if the data is too short */
};

struct msd {
    bool is_automatic, is_test, is_trusted;
    char vin[VIN_LENGTH + 1];
    bool fuels[FUEL_COUNT];
    int64_t latitude, longitude; /* in thousandths of a second of arc */
    unsigned heading, occupants;
};

static uint32_t take(struct bits *bits, size_t count)
{
    uint32_t value = 0;
    for (; count--; bits->at++)
        value = value << 1 |
                (bits->at < bits->end ? bits->bytes[bits->at / 8] >> (7 - bits->at % 8) & 1U : 0);
    return value;
}

static bool take_vin(struct bits *bits, char *vin, struct error *err)
{
    static const char alphabet[] = "0123456789ABCDEFGHJKLMNPRSTUVWXYZ";
    for (size_t i = 0; i < VIN_LENGTH; i++) {
        uint32_t index = take(bits, 6);
        if (index >= strlen(alphabet))
            return FAIL(err, "its VIN has a character that no VIN has");
        vin[i] = alphabet[index];
    }
    return true;
}

/* Later versions may add kinds of fuel. Each has a length, so it can be passed over. */
static void take_fuels(struct bits *bits, bool *fuels)
{
    bool is_extended = take(bits, 1);
    for (size_t i = 0; i < FUEL_COUNT; i++)
        fuels[i] = take(bits, 1);
    for (size_t i = 0; i < FUEL_COUNT; i++)
        fuels[i] = fuels[i] && take(bits, 1);
    size_t present = 0;
    for (size_t added = is_extended ? take(bits, 7) + 1 : 0; added; added--)
        present += take(bits, 1);
    for (; present; present--) {
        size_t len = take(bits, 8);
        bits->at += 8 * len;
    }
}

static bool take_message(struct bits *bits, uint32_t version, struct msd *out, struct error *err)
{
    take(bits, 3); /* whether extensions and additional data follow what is read here */
    size_t earlier_positions = 2;
    if (version == 2) {
        earlier_positions = take(bits, 1);
        earlier_positions += take(bits, 1);
    }
    bool has_occupants = take(bits, 1);
    take(bits, 8); /* the message's number */
    out->is_automatic = take(bits, 1);
    out->is_test = take(bits, 1);
    out->is_trusted = take(bits, 1);
    bool is_added_class = take(bits, 1);
    take(bits, is_added_class ? 7 : version == 2 ? 4 : 5); /* the class of vehicle */
    if (!take_vin(bits, out->vin, err))
        return false;
    take_fuels(bits, out->fuels);
    take(bits, 32); /* the time */
    out->latitude = (int64_t)take(bits, 32) + INT32_MIN;
    out->longitude = (int64_t)take(bits, 32) + INT32_MIN;
    out->heading = take(bits, 8);
    bits->at += 20 * earlier_positions;
    out->occupants = has_occupants ? take(bits, 8) : UNKNOWN_OCCUPANTS;
    return bits->at <= bits->end || FAIL(err, "it is cut short");
}

static bool parse(struct span data, struct msd *out, struct error *err)
{
    struct bits bits = {(const unsigned char *)data.at, 0, 8 * mime_len(data)};
    uint32_t version = take(&bits, 8);
    if (version != 2 && version != 3)
        return FAIL(err, "it has version %u, and only 2 and 3 are read", version);
    size_t len = take(&bits, 1) ? take(&bits, 15) : take(&bits, 7);
    if (bits.at + 8 * len > bits.end)
        return FAIL(err, "it is cut short");
    bits.end = bits.at + 8 * len;
    return take_message(&bits, version, out, err);
}

static void add_position(const struct body *body, const struct msd *msd)
{
    const double in_degree = 3600e3;
    struct coordinate latitude = {.degrees = (double)msd->latitude / in_degree};
    struct coordinate longitude = {.degrees = (double)msd->longitude / in_degree};
    struct position at;
    struct error err;
    if (msd->latitude == INT32_MAX || msd->longitude == INT32_MAX)
        return;
    if (!coordinate_pair(latitude, longitude, &at, &err))
        collect_note_fault(&body->event->notes, err.text);
    else if (position_add(body, at, 0) && !msd->is_trusted)
        strlist_note(&body->event->notes, "the vehicle has low confidence in its position");
}

static void add_msd(const struct body *body, const struct msd *msd)
{
    static const char *const fuels[FUEL_COUNT] = {"petrol",   "diesel",   "natural gas", "propane",
                                                  "electric", "hydrogen", "other"};
    struct event *event = body->event;
    facts_take(event, "VIN", mem_copy(msd->vin));
    for (size_t i = 0; i < FUEL_COUNT; i++)
        facts_take(event, "Fuel", mem_copy(msd->fuels[i] ? fuels[i] : NULL));
    if (msd->occupants != UNKNOWN_OCCUPANTS)
        facts_take(event, "Occupants", mem_format("%u", msd->occupants));
    if (msd->heading < HEADING_STEPS)
        facts_take(event, "Heading", mem_format("%u\u00b0", 2 * msd->heading));
    add_position(body, msd);
    char *headline = mem_format("%s, started %s: VIN %s", msd->is_test ? "Test eCall" : "eCall",
                                msd->is_automatic ? "automatically" : "by hand", msd->vin);
    event_set_headline(event, headline);
    free(headline);
}

/*
 * The data is never valid UTF-8 in practice. If this is, its sender has made text of it: base64
 * can be undone, but replaced bytes would give a wrong position.
 */
static bool restore_bytes(struct span *data, struct buf *bytes, struct error *err)
{
    if (text_utf8_span(data->at, mime_len(*data)) < mime_len(*data))
        return true;
    if (!encoding_from_base64(bytes, data->at, mime_len(*data)))
        return FAIL(err, "its bytes were changed into text before it was logged");
    *data = mime_span(buf_text(bytes), bytes->len);
    return true;
}

static bool read_msd(struct body *body)
{
    struct span data = body->text;
    struct buf bytes = {0};
    struct msd msd = {0};
    struct error err;
    if (restore_bytes(&data, &bytes, &err) && parse(data, &msd, &err))
        add_msd(body, &msd);
    else
        strlist_note(&body->event->notes, "the eCall data cannot be read: %s", err.text);
    buf_free(&bytes);
    return true;
}

const struct decoder ecall_decoder = {
    .types = {"application/emergencycalldata.ecall.msd"}, .wants_bytes = true, .read = read_msd};

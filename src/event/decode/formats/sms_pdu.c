#include "event/decode/formats/sms_pdu.h"

#include "event/decode/formats/sms_alphabet.h"

enum {
    RP_DATA_LAST = 1,
    RP_ERROR_FIRST = 4,
    RP_SMMA = 6,
    TP_DELIVER = 0,
    TP_SUBMIT = 1,
    TP_HAS_HEADER = 0x40,
    TIME_BYTES = 7,
    ADDRESS_DIGITS_MAX = 20,
    NUMBER_INTERNATIONAL = 1,
    NUMBER_ALPHANUMERIC = 5,
    PORTUGUESE = 3, /* the last language whose table resembles the default one */
};

enum header_element {
    CONCATENATION_8 = 0,
    PORT_8 = 4,
    PORT_16 = 5,
    CONCATENATION_16 = 8,
    SINGLE_SHIFT = 0x24,
    LOCKING_SHIFT = 0x25,
};

enum alphabet {
    GSM_7_BIT,
    EIGHT_BIT,
    UCS_2,
    COMPRESSED
};

/* Reading past the end gives zeros, and is checked once. */
struct octets {
    struct span rest;
    bool is_short;
};

static struct span take(struct octets *from, size_t count)
{
    from->is_short |= count > mime_len(from->rest);
    struct span taken = mime_span(from->rest.at, from->is_short ? 0 : count);
    from->rest.at = taken.end;
    return taken;
}

static unsigned take_octet(struct octets *from)
{
    struct span octet = take(from, 1);
    return mime_len(octet) ? (unsigned char)*octet.at : 0;
}

static struct span take_counted(struct octets *from)
{
    return take(from, take_octet(from));
}

static bool read_address(struct octets *from, struct buf *out)
{
    unsigned digits = take_octet(from);
    unsigned type = take_octet(from) >> 4 & 7;
    struct span packed = take(from, (digits + 1) / 2);
    if (from->is_short || digits > ADDRESS_DIGITS_MAX)
        return false;
    if (type == NUMBER_ALPHANUMERIC) {
        sms_alphabet_from_septets(packed, 0, digits * 4 / 7, out);
        return true;
    }
    if (type == NUMBER_INTERNATIONAL && digits)
        buf_putc(out, '+');
    for (unsigned i = 0; i < digits; i++) {
        unsigned digit = (unsigned char)packed.at[i / 2] >> i % 2 * 4 & 0xf;
        if (digit != 0xf)
            buf_putc(out, "0123456789*#abc"[digit]);
    }
    return true;
}

/* TS 23.038, section 4, which also says to read each reserved value as the default alphabet. */
static enum alphabet alphabet_of(unsigned scheme)
{
    if (scheme < 0x80 && scheme & 0x20)
        return COMPRESSED;
    if (scheme < 0x80)
        return (scheme & 0xc) == 4 ? EIGHT_BIT : (scheme & 0xc) == 8 ? UCS_2 : GSM_7_BIT;
    if (scheme >= 0xf0)
        return scheme & 4 ? EIGHT_BIT : GSM_7_BIT;
    return scheme >= 0xe0 ? UCS_2 : GSM_7_BIT;
}

static void read_concatenation(struct octets value, bool is_wide, struct sms_pdu *pdu)
{
    unsigned reference = is_wide ? take_octet(&value) << 8 : 0;
    reference |= take_octet(&value);
    unsigned parts = take_octet(&value);
    unsigned part = take_octet(&value);
    if (parts < 2 || part == 0 || part > parts)
        return;
    pdu->reference = reference;
    pdu->parts = parts;
    pdu->part = part;
}

static void read_header(struct octets header, enum alphabet alphabet, struct sms_pdu *pdu)
{
    while (mime_len(header.rest) && !header.is_short) {
        unsigned element = take_octet(&header);
        struct octets value = {take_counted(&header), false};
        if (element == CONCATENATION_8 || element == CONCATENATION_16)
            read_concatenation(value, element == CONCATENATION_16, pdu);
        pdu->has_port |= element == PORT_8 || element == PORT_16;
        if (alphabet != GSM_7_BIT || (element != SINGLE_SHIFT && element != LOCKING_SHIFT))
            continue;
        unsigned language = take_octet(&value);
        pdu->has_national_table |= language != 0;
        if (element == LOCKING_SHIFT && language > PORTUGUESE)
            pdu->content = SMS_UNREADABLE;
    }
}

static void read_user_data(struct octets *from, bool has_header, enum alphabet alphabet,
                           struct sms_pdu *pdu)
{
    size_t length = take_octet(from);
    struct span all = take(from, alphabet == GSM_7_BIT ? (length * 7 + 7) / 8 : length);
    struct octets data = {all, from->is_short};
    pdu->content = alphabet == COMPRESSED  ? SMS_UNREADABLE
                   : alphabet == EIGHT_BIT ? SMS_DATA
                                           : SMS_TEXT;
    if (has_header)
        read_header((struct octets){take_counted(&data), false}, alphabet, pdu);
    from->is_short = data.is_short;
    size_t header_bits = 8 * (size_t)(data.rest.at - all.at);
    if (alphabet == GSM_7_BIT)
        sms_alphabet_from_septets(all, (header_bits + 6) / 7, length, &pdu->data);
    else if (alphabet == UCS_2)
        sms_alphabet_from_ucs2(data.rest, &pdu->data);
    else
        buf_add(&pdu->data, data.rest.at, mime_len(data.rest));
}

static bool read_tpdu(struct octets *from, struct sms_pdu *pdu, struct error *err)
{
    static const size_t validity_bytes[] = {0, TIME_BYTES, 1, TIME_BYTES};
    unsigned flags = take_octet(from);
    unsigned type = flags & 3;
    if (type != TP_DELIVER && type != TP_SUBMIT)
        return true;
    pdu->kind = type == TP_SUBMIT ? SMS_SUBMIT : SMS_DELIVER;
    take(from, type == TP_SUBMIT); /* the message reference */
    if (!read_address(from, &pdu->address) && !from->is_short)
        return FAIL(err, "its address has more than %d digits", ADDRESS_DIGITS_MAX);
    take(from, 1); /* the protocol identifier */
    enum alphabet alphabet = alphabet_of(take_octet(from));
    take(from, type == TP_SUBMIT ? validity_bytes[flags >> 3 & 3] : TIME_BYTES);
    read_user_data(from, flags & TP_HAS_HEADER, alphabet, pdu);
    return !from->is_short || FAIL(err, "it is shorter than its lengths say");
}

/* A line end may follow a body. Anything more shows that the bytes were read in the wrong way. */
static bool is_at_end(const struct octets *from)
{
    return !from->is_short && !mime_len(mime_trim(from->rest));
}

static bool read_rp_message(struct octets from, struct sms_pdu *pdu, struct error *err)
{
    unsigned type = take_octet(&from);
    take(&from, 1); /* the message reference */
    if (type > RP_SMMA)
        return FAIL(err, "%u is not a type of RP message", type);
    if (type <= RP_DATA_LAST) {
        take_counted(&from); /* the service centre is the originator or the destination */
        take_counted(&from);
        struct octets tpdu = {take_counted(&from), false};
        if (!is_at_end(&from) || !mime_len(tpdu.rest))
            return FAIL(err, "its size is not what its lengths say");
        return read_tpdu(&tpdu, pdu, err);
    }
    if (type >= RP_ERROR_FIRST && type != RP_SMMA) {
        pdu->kind = SMS_ERROR;
        pdu->cause = take_octet(&(struct octets){take_counted(&from), false}) & 0x7f;
    }
    if (mime_starts(from.rest, "\x41")) { /* optional user data, which has a report */
        take(&from, 1);
        take_counted(&from);
    }
    return is_at_end(&from) || FAIL(err, "its size is not what its lengths say");
}

static bool read_bare_tpdu(struct octets from, bool has_centre, struct sms_pdu *pdu)
{
    struct error unused;
    sms_pdu_free(pdu);
    if (has_centre)
        take_counted(&from);
    return read_tpdu(&from, pdu, &unused) && pdu->address.len && is_at_end(&from);
}

bool sms_pdu_parse(struct span bytes, struct sms_pdu *out, struct error *err)
{
    struct octets all = {bytes, false};
    *out = (struct sms_pdu){0};
    return read_rp_message(all, out, err) || read_bare_tpdu(all, false, out) ||
           read_bare_tpdu(all, true, out);
}

void sms_pdu_free(struct sms_pdu *pdu)
{
    buf_free(&pdu->address);
    buf_free(&pdu->data);
    *pdu = (struct sms_pdu){0};
}

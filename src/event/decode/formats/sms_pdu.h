/* Parses an SMS as SIP carries it: an RP message (3GPP TS 24.011) around a TPDU (TS 23.040). */
#ifndef EVENT_DECODE_FORMATS_SMS_PDU_H
#define EVENT_DECODE_FORMATS_SMS_PDU_H

#include "sip/mime.h"
#include "util/error.h"

enum sms_kind {
    SMS_NOTICE, /* an acknowledgement, a report or a command, with nobody's words */
    SMS_ERROR,
    SMS_SUBMIT,
    SMS_DELIVER,
};

enum sms_content {
    SMS_TEXT,
    SMS_DATA,       /* 8-bit, which may be anything */
    SMS_UNREADABLE, /* compressed, or in the alphabet of an Indian language or Urdu */
};

struct sms_pdu {
    enum sms_kind kind;
    unsigned cause;     /* of an SMS_ERROR */
    struct buf address; /* the recipient of a SUBMIT, or the sender of a DELIVER */
    enum sms_content content;
    struct buf data; /* without its header; UTF-8 for SMS_TEXT */
    bool has_port;   /* it is addressed to an application */
    bool has_national_table;
    unsigned reference, part, parts; /* of a concatenated message; `parts` is 0 for any other */
};

/* Also accepts a TPDU alone, or after a service centre's address. Free `out` in either case. */
MUST_CHECK bool sms_pdu_parse(struct span bytes, struct sms_pdu *out, struct error *err);
void sms_pdu_free(struct sms_pdu *pdu);

#endif

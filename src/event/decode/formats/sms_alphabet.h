/* The alphabets of SMS (3GPP TS 23.038). Each function adds UTF-8 with no NUL. */
#ifndef EVENT_DECODE_FORMATS_SMS_ALPHABET_H
#define EVENT_DECODE_FORMATS_SMS_ALPHABET_H

#include "sip/mime.h"

/* The packed septets from `first` to before `end`, in the default alphabet and its extension. */
void sms_alphabet_from_septets(struct span packed, size_t first, size_t end, struct buf *out);

/* Handsets send UTF-16. Half of a pair becomes U+FFFD. */
void sms_alphabet_from_ucs2(struct span bytes, struct buf *out);

#endif

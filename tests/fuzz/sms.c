/* An SMS gives only UTF-8, and a part's number is within its message. */
#include "fuzz.h"

#include "event/decode/formats/sms_pdu.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct sms_pdu pdu;
    struct error err;
    if (sms_pdu_parse(mime_span((const char *)data, size), &pdu, &err)) {
        require_utf8(pdu.address.data);
        REQUIRE(pdu.part <= pdu.parts);
        if (pdu.content == SMS_TEXT) {
            require_utf8(pdu.data.data);
            REQUIRE(strlen(buf_text(&pdu.data)) == pdu.data.len);
        }
    }
    sms_pdu_free(&pdu);
    return 0;
}

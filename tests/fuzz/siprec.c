/* The body of a SIPREC request. */
#include "fuzz.h"

#include "recorder/sip/siprec_request.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct siprec_request request;
    char *body = mem_copy_n((const char *)data, size);
    siprec_request_read(&request, "INVITE sip:a@b SIP/2.0\r\nc: multipart/mixed;boundary=b\r\n",
                        body, size);
    REQUIRE(!request.call_id || id_is(request.call_id, "callid"));
    for (size_t i = 0; i < request.speaker_count; i++)
        require_utf8(request.speakers[i].value);
    siprec_request_free(&request);
    free(body);
    return 0;
}

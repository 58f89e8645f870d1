#include "event/decode/decoders.h"

#include <string.h>

#include "event/decode/decoder.h"
#include "util/text.h"

/* clang-format off */
#define DECODERS(ROW) \
    /* Wrappers */ \
    ROW(sip_decoder) \
    ROW(multipart_decoder) \
    ROW(cpim_decoder) \
    ROW(base64_decoder) \
    ROW(sms_decoder) \
    /* Formats */ \
    ROW(mcptt_decoder) \
    ROW(eido_decoder) /* before PIDF-LO, because not all of its locations count */ \
    ROW(pidf_decoder) \
    ROW(cap_decoder) \
    ROW(additional_data_decoder) \
    ROW(veds_decoder) \
    ROW(ecall_decoder) \
    ROW(aml_decoder) \
    ROW(ali_text_decoder) \
    ROW(ali_xml_decoder) \
    ROW(lost_decoder) \
    ROW(held_decoder) \
    ROW(server_error_decoder) \
    ROW(siprec_decoder) \
    /* Last, because the lines of other formats can look like headers */ \
    ROW(headers_decoder)
/* clang-format on */

#define DECLARATION(name) extern const struct decoder name;
#define ADDRESS(name) &(name),

DECODERS(DECLARATION)
static const struct decoder *const decoders[] = {DECODERS(ADDRESS)};

static bool has_type(const struct decoder *decoder, const char *type)
{
    for (size_t i = 0; *type && i < DECODER_NAMES_MAX && decoder->types[i]; i++)
        if (text_starts(type, decoder->types[i]))
            return true;
    return false;
}

static bool has_element(const struct decoder *decoder, const struct body *body)
{
    for (size_t i = 0; i < DECODER_NAMES_MAX && decoder->elements[i]; i++)
        if (*decoder->elements[i] == '*' || text_same(body->name, decoder->elements[i]))
            return !decoder->namespace || strcasestr(xml_namespace(body->xml), decoder->namespace);
    return false;
}

static bool chooses(const struct decoder *decoder, const struct body *body)
{
    if (body->xml)
        return has_element(decoder, body);
    if (body->json)
        return decoder->is_json && decoder->is_json(body);
    return has_type(decoder, body->type) || (decoder->is_text && decoder->is_text(body));
}

bool decoders_read(struct body *body, bool is_words)
{
    for (size_t i = 0; i < COUNT_OF(decoders); i++)
        if ((!is_words || decoders[i]->sees_words) && chooses(decoders[i], body) &&
            decoders[i]->read(body))
            return true;
    return false;
}

bool decoders_want_bytes(const char *type)
{
    for (size_t i = 0; i < COUNT_OF(decoders); i++)
        if (decoders[i]->wants_bytes && has_type(decoders[i], type))
            return true;
    return false;
}

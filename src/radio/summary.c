#include "radio/summary.h"

#include "radio/drgw.h"
#include "sip/message.h"
#include "util/text.h"

/* What to say when a field has a value. */
static const struct phrase {
    const char *field, *value, *words;
} phrases[] = {
    {"Action", "incoming", "Incoming call"},
    {"Action", "connected", "Call connected"},
    {"Action", "held", "Call put on hold"},
    {"Action", "resumed", "Call resumed"},
    {"Action", "transferred", "Call transfer"},
    {"Action", "disconnected", "Call disconnected"},
    {"CommType", "p2p", " (individual)"},
    {"CommType", "p2mp", " (group)"},
    {"CommType", "bcast", " (broadcast)"},
    {"TxGrant", "granted", "Takes the floor"},
    {"TxGrant", "granted2another", "Takes the floor"},
    {"TxGrant", "queued", "A request for the floor is queued"},
    {"TxGrant", "notGranted", "A request for the floor is refused"},
    {"TxPriority", "emergency", ", with emergency priority"},
    {"TxInterrupt", "true", ", interrupting the last speaker"},
    {"Floor", "ceased", "The floor is free"},
    {"Floor", "wait", "The call is paused while it waits for the network"},
    {"EmgInfo", "add", "EMERGENCY"},
    {"EmgInfo", "addTx", "EMERGENCY, transmitting"},
    {"EmgInfo", "demandTx", "EMERGENCY, asking for the floor"},
    {"EmgInfo", "ceased", "EMERGENCY, no longer transmitting"},
    {"EmgInfo", "removed", "The emergency has ended"},
    {"EmgInfo", "emergencyCallDisconnected", "The emergency has ended with its call"},
    {"KeyState", "keyValid", "The encryption key is valid"},
    {"KeyState", "keyInvalid", "The encryption key is not valid"},
    {"KeyState", "keyExchangeInProgress", "A key exchange is in progress"},
    {"Level", "no", "No longer selected"},
    {"Level", "event", "Selected for its events"},
    {"Level", "audio", "Selected for listening"},
    {"Level", "use", "Selected for use"},
    {"Level", "a_use", "Selected for active use"},
};

static void add_party(struct buf *words, const struct radio_message *message, const char *before,
                      const char *party)
{
    char *address = drgw_address(message, party);
    if (address)
        buf_printf(words, "%s%s", before, address);
    free(address);
}

static void add_field(struct buf *words, const struct radio_message *message, const char *before,
                      const char *field)
{
    const char *value = radio_message_get(message, field);
    if (value)
        buf_printf(words, "%s%s", before, value);
}

static void add_states(struct buf *words, const struct radio_message *message)
{
    static const char *const parts[][2] = {{"TcsState", "TCS"},
                                           {"DxtState", "DXT"},
                                           {"CddConnectionState", "CDD connection"},
                                           {"CddServerState", "CDD server"}};
    const char *before = ": ";
    buf_puts(words, "TETRA states");
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        const char *state = radio_message_get(message, parts[i][0]);
        if (!state)
            continue;
        buf_printf(words, "%s%s %s", before, parts[i][1],
                   text_same(state, "n_Ok") ? "not working" : state);
        before = ", ";
    }
}

char *radio_summary_of_cause(const struct radio_message *message)
{
    const char *text = radio_message_get(message, "DisconnectCauseText");
    const char *protocol = radio_message_get(message, "DisconnectCauseProtocol");
    const char *code = radio_message_get(message, "DisconnectCauseCode");
    if (!code)
        return mem_copy(text ? text : "no cause given");
    protocol = protocol ? protocol : "unknown";
    return text ? mem_format("%s (%s cause %s)", text, protocol, code)
                : mem_format("%s cause %s", protocol, code);
}

char *radio_summary_of_event(const struct radio_message *message)
{
    struct buf words = {0};
    for (size_t i = 0; i < COUNT_OF(phrases); i++)
        if (radio_message_has(message, phrases[i].field, phrases[i].value))
            buf_puts(&words, phrases[i].words);
    if (radio_message_is(message, "Sys_TETRAStatesEvent"))
        add_states(&words, message);
    else if (radio_message_is(message, "Sys_LogEvent"))
        buf_puts(&words, "Gateway log");
    else if (radio_message_is(message, "Call_Response"))
        buf_puts(&words, "Response");
    else if (!words.len)
        buf_puts(&words, "Selection");
    add_party(&words, message, " from ", "CallingParty");
    add_party(&words, message, " to ", "CalledParty");
    add_party(&words, message, ", in group ", "Group");
    add_party(&words, message, ": ", "Target");
    add_field(&words, message, " ", "Value");
    add_field(&words, message, ", code ", "Code");
    add_field(&words, message, ": ", "Text");
    if (radio_message_has(message, "Action", "disconnected")) {
        char *cause = radio_summary_of_cause(message);
        buf_printf(&words, ": %s", cause);
        free(cause);
    }
    add_field(&words, message, "; request ", "RequestId");
    add_field(&words, message, "; result: ", "ResponseCode");
    return buf_take(&words);
}

char *radio_summary_speaker(const struct radio_message *message)
{
    if (radio_message_is(message, "Call_UnitInEmergencyEvent"))
        return drgw_address(message, "UnitInEmg");
    bool is_ours = radio_message_has(message, "TxGrant", "granted");
    if (!is_ours && !radio_message_has(message, "TxGrant", "granted2another"))
        return NULL;
    char *party = drgw_address(message, "TalkingParty");
    if (party)
        return party;
    struct buf words = {0};
    buf_puts(&words, is_ours ? "the dispatcher" : "an unnamed party");
    add_field(&words, message, " at ", "WorkstationId");
    party = text_clip(words.data);
    buf_free(&words);
    return party;
}

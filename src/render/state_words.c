#include "render/state_words.h"

#include <ctype.h>
#include <string.h>

#include "util/text.h"

#define SEPARATORS "_-. "
#define BY "[ by {agent}][ at position {position}]"
#define BECAUSE "[: {Reason}]."

static const struct {
    const char *states, *words;
} templates[] = {
    {"begin began start started", "The {subject} was set up" BECAUSE},
    {"alerting alerted ringing",
     "The {subject} was ringing[ for {agent}][ at position {position}]" BECAUSE},
    {"queued queue inqueue", "The {subject} was put in a queue" BECAUSE},
    {"answered answer", "Answered" BY BECAUSE},
    {"hold held onhold", "Put on hold" BY BECAUSE},
    {"holdretrieved unhold offhold", "Taken off hold" BY BECAUSE},
    {"park parked", "Parked" BY BECAUSE},
    {"parkretrieved unpark unparked", "Picked up after parking" BY BECAUSE},
    {"partyadd partyadded", "A party joined the {subject}[ ({TargetId})]" BECAUSE},
    {"partyremove partyremoved", "A party left the {subject}[ ({TargetId})]" BECAUSE},
    {"cancel canceled cancelled", "The {subject} was cancelled" BECAUSE},
    {"abandon abandoned", "The {subject} was abandoned" BECAUSE},
    {"end ended", "The {subject} was ended" BY BECAUSE},
};

static char *key_of(const char *state)
{
    struct buf key = {0};
    for (; *state; state++)
        if (!strchr(SEPARATORS, *state))
            buf_putc(&key, *state);
    const char *rest = buf_text(&key);
    rest += text_starts(rest, "call") ? strlen("call") : 0;
    rest += text_starts(rest, "session") ? strlen("session") : 0;
    char *padded = text_lower(mem_format(" %s ", rest));
    buf_free(&key);
    return padded;
}

const char *state_words_template(const char *state)
{
    char *key = key_of(state);
    const char *found = NULL;
    for (size_t i = 0; !found && i < COUNT_OF(templates); i++) {
        char *states = mem_format(" %s ", templates[i].states);
        found = strstr(states, key) ? templates[i].words : NULL;
        free(states);
    }
    free(key);
    return found;
}

char *state_words_split(const char *state)
{
    struct buf words = {0};
    bool is_name = true;
    for (const char *at = state; is_name && at && *at; at++) {
        unsigned char letter = (unsigned char)*at;
        is_name = isalpha(letter) || letter == '_';
        if (at > state && isupper(letter) && islower((unsigned char)at[-1]))
            buf_putc(&words, ' ');
        buf_putc(&words, (char)(letter == '_' ? ' ' : letter));
    }
    if (is_name && strchr(buf_text(&words), ' '))
        return text_lower(buf_take(&words));
    buf_free(&words);
    return mem_copy(state);
}

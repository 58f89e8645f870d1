/*
 * What one record says about its call, beyond its type, time and ids. docs/reference/calls.md has
 * the rules. A change to them needs a new READER_VERSION.
 */
#ifndef EVENT_CALLS_FACTS_H
#define EVENT_CALLS_FACTS_H

#include "event/event.h"

#define CALL_STEP_NO_CALL "no call" /* the logger's own record, under an id that is not a call */
#define CALL_STEP_ANSWER "answer"   /* a change of state */
#define CALL_STEP_END "end"         /* likewise */
#define CALL_STEP_OK_SENT "ok sent" /* a 200 to an INVITE */
#define CALL_STEP_OK_SEEN "ok seen"
#define CALL_STEP_REINVITE "reinvite"
#define CALL_STEP_NOT_PLAYABLE "not playable" /* starts the recording of text or data */
#define CALL_STEP_UNUSED "unused"             /* ends a stream that is not audio, and is empty */

/* The states of a call's recording. The last three are also the steps of an EndRecMedia. */
#define CALL_RECORDING "recording"
#define CALL_RECORDED "recorded"
#define CALL_RECORDING_INCOMPLETE "incomplete"
#define CALL_RECORDING_FAILED "failed"
#define CALL_RECORDING_SILENT "silent"

#define CALL_MEDIUM_VOICE "voice"
#define CALL_MEDIUM_TEXT "text"
#define CALL_MEDIUM_ALARM "alarm"
#define CALL_MEDIUM_RADIO "radio"

/* Where a caller's number comes from. The first is the best. */
enum caller_rank {
    CALLER_NONE,
    CALLER_UPDATED,
    CALLER_CALLBACK,
    CALLER_SIGNALLED,
    CALLER_LOOKED_UP,
    CALLER_PARTICIPANT,
    CALLER_SPEAKER,
    CALLER_ANONYMOUS,
    CALLER_RANKS
};

/* Each string may be NULL. */
struct call_facts {
    char *step;
    char *medium;
    char *caller;
    enum caller_rank caller_rank;
    char *address;
    char *agent, *position; /* only of an answer */
    char *sip_request;      /* only of a 200 and a re-INVITE: equal if one answers the other */
};

/* Returns false, with nothing to free, if the record says nothing about a call. */
MUST_CHECK bool call_facts_read(const struct entry *entry, struct call_facts *out);
void call_facts_free(struct call_facts *facts);

#endif

/* What all recording sessions share. */
#ifndef RECORDER_SIP_CONTEXT_H
#define RECORDER_SIP_CONTEXT_H

#include "recorder/finalizer.h"
#include "recorder/msrp/server.h"
#include "recorder/rtp/receiver.h"

struct recorder_context {
    char *agency_id, *element_id;
    char *media_host; /* for the c= line */
    struct recorder_paths paths;
    struct finalizer *finalizer;
    struct rtp_receiver *receiver;
    struct msrp_server *msrp;
};

#endif

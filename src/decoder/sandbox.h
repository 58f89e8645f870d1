/* Limits what this process can do, before it reads anything that a caller sent. */
#ifndef DECODER_SANDBOX_H
#define DECODER_SANDBOX_H

#include "util/error.h"

MUST_CHECK bool sandbox_enter(struct error *err);

#endif

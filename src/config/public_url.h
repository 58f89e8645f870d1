/* The value of service.public_url: the address at which clients reach the service's root. */
#ifndef CONFIG_PUBLIC_URL_H
#define CONFIG_PUBLIC_URL_H

#include "util/error.h"

/*
 * Returns the address with its origin as a browser writes it, and no final slash, to be freed. It
 * has no character that needs an escape in XML, JSON or a header, and it starts with https://
 * unless it is on loopback. NULL on failure.
 */
char *public_url_parse(const char *text, struct error *err);

/* The end of a parsed address, such as "/logger". It is "" for the root, and if `url` is NULL. */
const char *public_url_path(const char *url);

#endif

#include "store/tables/reader_version.h"

#include <gnu/libc-version.h>
#include <jansson.h>
#include <libxml/parser.h>
#include <proj.h>
#include <pthread.h>
#include <stdio.h>
#include <unistring/version.h>

static char version[256];

/* The libraries that are loaded count, not those that the program was built with. */
static void compose_version(void)
{
    snprintf(version, sizeof version, "%d glibc-%s jansson-%s libxml2-%s proj-%s unistring-%x",
             READER_VERSION, gnu_get_libc_version(), jansson_version_str(), xmlParserVersion,
             proj_info().version, (unsigned)_libunistring_version);
}

const char *reader_version(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, compose_version);
    return version;
}

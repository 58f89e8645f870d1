#include "util/mem.h"

#include <stdio.h>
#include <string.h>

void *mem_check(void *allocated)
{
    if (!allocated) {
        fputs("i3logger: out of memory\n", stderr);
        abort();
    }
    return allocated;
}

void *mem_alloc(size_t size)
{
    return mem_check(calloc(1, size ? size : 1));
}

void *mem_resize(void *old, size_t size)
{
    return mem_check(realloc(old, size ? size : 1));
}

void *mem_extend(void *items, size_t count, size_t item_size)
{
    /* The capacity is always the next power of two, so it need not be stored. */
    if ((count & (count - 1)) == 0)
        items = mem_check(reallocarray(items, count ? count * 2 : 1, item_size));
    memset((char *)items + count * item_size, 0, item_size);
    return items;
}

char *mem_copy(const char *text)
{
    return text ? mem_copy_n(text, strlen(text)) : NULL;
}

char *mem_copy_n(const char *bytes, size_t len)
{
    char *copy = mem_resize(NULL, len + 1);
    if (len)
        memcpy(copy, bytes, len);
    copy[len] = '\0';
    return copy;
}

char *mem_vformat(const char *format, va_list args)
{
    char *text = NULL;
    return mem_check(vasprintf(&text, format, args) < 0 ? NULL : text);
}

char *mem_format(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = mem_vformat(format, args);
    va_end(args);
    return text;
}

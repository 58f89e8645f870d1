#include "util/strlist.h"

#include <string.h>

#include "util/text.h"

enum {
    NOTES_MAX = 100
};

static void push(struct strlist *list, char *owned)
{
    *MEM_PUSH(list->items, list->count) = owned;
}

void strlist_add(struct strlist *list, const char *text)
{
    push(list, mem_copy(text));
}

void strlist_add_words(struct strlist *list, const char *text)
{
    static const char separators[] = "," TEXT_SPACES;
    while (*(text += strspn(text, separators))) {
        size_t len = strcspn(text, separators);
        push(list, mem_copy_n(text, len));
        text += len;
    }
}

void strlist_note(struct strlist *list, const char *format, ...)
{
    if (!list || list->count > NOTES_MAX)
        return;
    va_list args;
    va_start(args, format);
    char *note = mem_vformat(format, args);
    va_end(args);
    text_scrub(note);
    if (!strlist_has(list, note))
        strlist_add(list, list->count < NOTES_MAX ? note : "further deviations are not listed");
    free(note);
}

bool strlist_has(const struct strlist *list, const char *text)
{
    for (size_t i = 0; i < list->count; i++)
        if (strcmp(list->items[i], text) == 0)
            return true;
    return false;
}

void strlist_free(struct strlist *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i]);
    free(list->items);
    *list = (struct strlist){0};
}

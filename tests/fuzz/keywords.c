/* Any text gives keywords that the store can take, and a query that the n-gram lookup can parse. */
#include "fuzz.h"

#include "event/keywords/keywords.h"
#include "event/keywords/tsquery.h"

enum {
    QUERY_BYTES_MAX = 1024 /* as /api/search allows */
};

static void check_keywords(char *text, enum event_role role)
{
    struct detail field = {"From", text + strlen(text) / 2};
    while ((*field.value & 0xc0) == 0x80)
        field.value++;
    struct entry entry = {.record.context.sender = SENDER_ANONYMOUS,
                          .event = {.type = "StartCall",
                                    .role = role,
                                    .text = text,
                                    .agent_id = field.value,
                                    .sip_call_id = text,
                                    .fields = &field,
                                    .field_count = 1}};
    struct keywords keywords = keywords_of(&entry);
    require_utf8_list(&keywords.list);
    for (size_t i = 0; i < keywords.list.count; i++) {
        const char *keyword = keywords.list.items[i];
        REQUIRE(*keyword && strlen(keyword) < 256 &&
                !strpbrk(keyword, " '@\\" KEYWORDS_MINOR_MARK));
    }
    strlist_free(&keywords.list);
}

static void check_query(const char *query)
{
    int depth = 0;
    require_utf8(query);
    for (const char *at = query; at && *at; at++) {
        depth += (*at == '(') - (*at == ')');
        REQUIRE(depth == 1 || (depth == 0 && *at != '|'));
        if (*at != '\'')
            continue;
        size_t len = strcspn(at + 2, " '@\\");
        REQUIRE(at[1] == '@' && len > 0 && at[2 + len] == '\'');
        at += 2 + len;
    }
    REQUIRE(depth == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = mem_copy_n((const char *)data, size);
    text_scrub(text);
    check_keywords(text, ROLE_SIGNALING);
    check_keywords(text, ROLE_PLAIN);
    text[strnlen(text, QUERY_BYTES_MAX)] = '\0';
    char *query = tsquery_of(text);
    check_query(query);
    free(query);
    free(text);
    return 0;
}

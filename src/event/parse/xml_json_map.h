/* Maps the body elements of an XML event to the members of a JSON event, and back. */
#ifndef EVENT_PARSE_XML_JSON_MAP_H
#define EVENT_PARSE_XML_JSON_MAP_H

#include <stdbool.h>

#include <stddef.h>

struct xml_json_pair {
    const char *element;
    const char *member;
    const char *type; /* NULL: any type that no earlier row for the element names */
};

/* In the order of BodyType in LoggingDataTypes.xsd. The last one has a NULL element. */
extern const struct xml_json_pair xml_json_pairs[];

/* The row for an element in an event of this type, or NULL. */
const struct xml_json_pair *xml_json_map_find(const char *element, const char *type);

/* The element for a member in an event of this type, or NULL. */
const char *xml_json_map_element(const char *member, const char *type);

/*
 * The names of the id that a query shares with its response, in an event of this type. They are
 * NULL unless the type is a query or a response of the SOAP standard.
 */
struct xml_json_pair xml_json_map_query_id(const char *type);

/*
 * Whether a member's value belongs in its element. A success status is not a ResponseError, and a
 * blank is not a malformed message.
 */
bool xml_json_map_accepts(const char *element, const char *value);

#endif

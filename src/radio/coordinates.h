/* Decodes the coordinates of 3GPP TS 23.032, and the identities of networks and cells. */
#ifndef RADIO_COORDINATES_H
#define RADIO_COORDINATES_H

#include "radio/message.h"

/* Each converts a 24-bit code to degrees. */
double coordinates_latitude(uint32_t code);
double coordinates_longitude(uint32_t code);

/*
 * These are `read` callbacks for a struct xml_mapping_rule. Each adds the fields whose names start
 * with `field`, or a note that says why it cannot.
 */
void coordinates_read_point(struct radio_message *message, const xmlNode *element,
                            const char *field);
void coordinates_read_position(struct radio_message *message, const xmlNode *element,
                               const char *field);
void coordinates_read_altitude(struct radio_message *message, const xmlNode *element,
                               const char *field);
void coordinates_read_accuracy(struct radio_message *message, const xmlNode *element,
                               const char *field);
void coordinates_read_cell(struct radio_message *message, const xmlNode *element,
                           const char *field);
void coordinates_read_tracking_area(struct radio_message *message, const xmlNode *element,
                                    const char *field);
void coordinates_read_network(struct radio_message *message, const xmlNode *element,
                              const char *field);

#endif

/* Records emergencies as incidents, for a unit in a TETRA group and for an MCPTT user. */
#ifndef RADIO_EMERGENCY_H
#define RADIO_EMERGENCY_H

#include "radio/records.h"

#define STATE_EMERGENCIES "emergencies" /* the recent emergencies of a group's SSI or a user */

void radio_emergency_write_unit(struct radio_records *records);   /* a Call_UnitInEmergencyEvent */
void radio_emergency_write_report(struct radio_records *records); /* an MCPTT Report */

/*
 * Attaches the call to those emergencies of its group that have no call yet. Call it after writing
 * the records of a call event.
 */
void radio_emergency_join_call(struct radio_records *records);

#endif

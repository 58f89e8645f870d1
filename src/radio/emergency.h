/* Emergencies as incidents: of a unit in a TETRA group, and of an MCPTT user. */
#ifndef RADIO_EMERGENCY_H
#define RADIO_EMERGENCY_H

#include "radio/records.h"

#define STATE_EMERGENCIES "emergencies" /* the latest, of a group's SSI or of a user */

void radio_emergency_write_unit(struct radio_records *records);   /* a Call_UnitInEmergencyEvent */
void radio_emergency_write_report(struct radio_records *records); /* an MCPTT Report */

/* After the records of a call's event: the call joins its group's emergencies that have none. */
void radio_emergency_join_call(struct radio_records *records);

#endif

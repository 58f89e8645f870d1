/* Emergencies as incidents: of a unit in a TETRA group, and of an MCPTT user. */
#ifndef RADIO_EMERGENCY_H
#define RADIO_EMERGENCY_H

#include "radio/trail.h"

#define STATE_EMERGENCIES "emergencies" /* those that are open, of a group's SSI or of a user */

void radio_emergency_write_unit(struct radio_trail *trail);   /* a Call_UnitInEmergencyEvent */
void radio_emergency_write_report(struct radio_trail *trail); /* an MCPTT Report */

#endif

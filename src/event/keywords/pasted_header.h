/* Reduces a SIP header or URI that was pasted into a search box to what identifies a party or call.
 */
#ifndef EVENT_KEYWORDS_PASTED_HEADER_H
#define EVENT_KEYWORDS_PASTED_HEADER_H

/*
 * Turns the header's name and each URI's scheme, port and parameters into tabs, in folded text. So
 * too the host after a telephone number, since that changes as a call passes through networks.
 */
void pasted_header_reduce(char *text);

#endif

/* A latitude and longitude in WGS 84. */
#ifndef GEO_POSITION_H
#define GEO_POSITION_H

struct position {
    double latitude, longitude; /* degrees */
};

#endif

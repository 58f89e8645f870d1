#include "api/routes.h"

#include "api/access_log_routes.h"
#include "api/cfats_routes.h"
#include "api/event_routes.h"
#include "api/hold_routes.h"
#include "api/proof_routes.h"
#include "api/search_routes.h"
#include "api/session_routes.h"
#include "api/static_routes.h"
#include "api/timeline_routes.h"

void api_add_routes(struct api *api, struct http *http)
{
    proof_routes_add(api, http); /* first, since /api/events/ID would match ID/proof too */
    hold_routes_add(api, http);
    cfats_routes_add(api, http);
    static_routes_add(api, http);
    search_routes_add(api, http);
    session_routes_add(api, http);
    timeline_routes_add(api, http);
    event_routes_add(api, http);
    access_log_routes_add(api, http);
}

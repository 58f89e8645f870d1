#include "event/keywords/address_terms.h"

#include <string.h>

/* A word can be in several groups: "St" is "Street" or "Saint", but a street is not a saint. */
/* clang-format off */
static const char *const groups[] = {
    /* The street suffixes of USPS Publication 28, appendix C1, that have several spellings. */
    "alley aly allee ally", "annex anx anex annx", "arcade arc",
    "avenue ave av aven avenu avn avnue", "bayou byu bayoo", "beach bch", "bend bnd",
    "bluff blf bluf", "bluffs blfs", "bottom btm bot bottm", "boulevard blvd boul boulv",
    "branch br brnch", "bridge brg brdge", "brook brk", "brooks brks", "burg bg", "burgs bgs",
    "bypass byp bypa bypas byps", "camp cp cmp", "canyon cyn canyn cnyn", "cape cpe",
    "causeway cswy causwa", "center ctr cen cent centr centre cnter cntr", "centers ctrs",
    "circle cir circ circl crcl crcle", "circles cirs", "cliff clf", "cliffs clfs", "club clb",
    "common cmn", "commons cmns", "corner cor", "corners cors", "course crse", "court ct crt",
    "courts cts", "cove cv", "coves cvs", "creek crk", "crescent cres crsent crsnt", "crest crst",
    "crossing xing crssng", "crossroad xrd", "crossroads xrds", "curve curv", "dale dl", "dam dm",
    "divide dv div dvd", "drive dr driv drv", "drives drs", "estate est", "estates ests",
    "expressway expy exp expr express expw expwy", "extension ext extn extnsn", "extensions exts",
    "falls fls", "ferry fry frry", "field fld", "fields flds", "flat flt", "flats flts", "ford frd",
    "fords frds", "forest frst forests", "forge frg forg", "forges frgs", "fork frk", "forks frks",
    "fort ft frt", "freeway fwy freewy frway frwy", "garden gdn gardn grden grdn",
    "gardens gdns grdns", "gateway gtwy gatewy gatway gtway", "glen gln", "glens glns", "green grn",
    "greens grns", "grove grv grov", "groves grvs", "harbor hbr harb harbr hrbor harbour",
    "harbors hbrs", "haven hvn", "heights hts ht", "highway hwy highwy hiway hiwy hway", "hill hl",
    "hills hls", "hollow holw hllw hollows holws", "inlet inlt", "island is islnd",
    "islands iss islnds", "isle isles", "junction jct jction jctn junctn juncton",
    "junctions jcts jctns", "key ky", "keys kys", "knoll knl knol", "knolls knls", "lake lk",
    "lakes lks", "landing lndg lndng", "lane ln", "light lgt", "lights lgts", "loaf lf", "lock lck",
    "locks lcks", "lodge ldg ldge lodg", "loop loops", "manor mnr", "manors mnrs", "meadow mdw",
    "meadows mdws mdw medows", "mill ml", "mills mls", "mission msn missn mssn", "motorway mtwy",
    "mount mt mnt", "mountain mtn mntain mntn mountin mtin", "mountains mtns mntns", "neck nck",
    "orchard orch orchrd", "oval ovl", "overpass opas", "park prk parks",
    "parkway pkwy parkwy pkway pky parkways pkwys", "passage psge", "path paths", "pike pikes",
    "pine pne", "pines pnes", "place pl", "plain pln", "plains plns", "plaza plz plza", "point pt",
    "points pts", "port prt", "ports prts", "prairie pr prr", "radial radl rad radiel",
    "ranch rnch ranches rnchs", "rapid rpd", "rapids rpds", "rest rst", "ridge rdg rdge",
    "ridges rdgs", "river riv rvr rivr", "road rd", "roads rds", "route rte rt", "shoal shl",
    "shoals shls", "shore shr shoar", "shores shrs shoars", "skyway skwy", "spring spg spng sprng",
    "springs spgs spngs sprngs", "spur spurs", "square sq sqr sqre squ", "squares sqs sqrs",
    "station sta statn stn", "stravenue stra strav straven stravn strvn strvnue",
    "stream strm streme", "street st str strt", "streets sts", "summit smt sumit sumitt",
    "terrace ter terr", "throughway trwy", "trace trce traces", "track trak tracks trk trks",
    "trafficway trfy", "trail trl trails trls", "trailer trlr trlrs",
    "tunnel tunl tunel tunls tunnels tunnl", "turnpike tpke trnpk turnpk", "underpass upas",
    "union un", "unions uns", "valley vly vally vlly", "valleys vlys", "viaduct via vdct viadct",
    "view vw", "views vws", "village vlg vill villag villg villiage", "villages vlgs", "ville vl",
    "vista vis vist vst vsta", "walk walks", "way wy", "well wl", "wells wls",

    /* Directions. */
    "north n", "south s", "east e", "west w", "northeast ne north+east n+e",
    "northwest nw north+west n+w", "southeast se south+east s+e", "southwest sw south+west s+w",
    "northbound nb", "southbound sb", "eastbound eb", "westbound wb",

    /* Parts of buildings. */
    "apartment apt", "basement bsmt", "building bldg", "department dept", "floor fl flr", "room rm",
    "suite ste",

    /* Numbered roads. */
    "interstate i ih", "us u+s", "sr state+route state+road", "cr county+road county+rd",
    "milepost mile mp mm mile+post mile+marker",

    /* Names of streets. */
    "saint st", "sainte ste", "first 1st", "second 2nd", "third 3rd", "fourth 4th", "fifth 5th",
    "sixth 6th", "seventh 7th", "eighth 8th", "ninth 9th", "tenth 10th", "eleventh 11th",
    "twelfth 12th",
};
/* clang-format on */

static bool has_term(const char *group, const char *term)
{
    size_t len = strlen(term);
    for (const char *at = group; len && (at = strstr(at, term)); at++)
        if ((at == group || at[-1] == ' ') && (!at[len] || at[len] == ' '))
            return true;
    return false;
}

void address_terms_add(struct strlist *spellings, const char *term)
{
    for (size_t i = 0; i < COUNT_OF(groups); i++) {
        struct strlist group = {0};
        if (has_term(groups[i], term))
            strlist_add_words(&group, groups[i]);
        for (size_t j = 0; j < group.count; j++)
            if (strcmp(group.items[j], term) != 0)
                strlist_add(spellings, group.items[j]);
        strlist_free(&group);
    }
}

#include "demo/busy_day.h"

#include <time.h>

#include "demo/sip_path.h"
#include "demo/steps.h"
#include "demo/tones.h"
#include "event/recording_info.h"

#define SPAN (DAY - 15 * MINUTE)
#define QUIET_END (2 * MINUTE) /* lets the last call end before the run starts */

enum {
    CALLS = 300,
    POLICE_DESKS = 4,
    DESKS = 6,
    PEAK_WEIGHT = 20, /* an hour of this weight is answered more slowly */

    /* These count back from the last call. */
    RECORDED_CALLS = 16,
    FAILED_RECORDING = 7,
    SILENT_RECORDING = 9,
};

/* The relative number of calls in each hour of the local day. */
static const int hour_weights[24] = {9,  7,  5,  4,  3,  4,  6,  10, 13, 14, 15, 16,
                                     17, 16, 16, 18, 21, 24, 23, 19, 16, 14, 12, 10};

static const struct street {
    const char *name, *district;
    double latitude, longitude;
} streets[] = {
    {"Hennessy Road", "Wan Chai", 22.2778, 114.1760},
    {"King's Road", "North Point", 22.2910, 114.2000},
    {"Des Voeux Road West", "Sai Ying Pun", 22.2878, 114.1420},
    {"Canton Road", "Jordan", 22.3060, 114.1680},
    {"Argyle Street", "Mong Kok", 22.3195, 114.1720},
    {"Cheung Sha Wan Road", "Sham Shui Po", 22.3320, 114.1605},
    {"Ma Tau Wai Road", "To Kwa Wan", 22.3150, 114.1875},
    {"Choi Hung Road", "San Po Kong", 22.3380, 114.1975},
    {"Ngau Tau Kok Road", "Ngau Tau Kok", 22.3200, 114.2165},
    {"Sha Tsui Road", "Tsuen Wan", 22.3705, 114.1140},
    {"Kwong Fuk Road", "Tai Po", 22.4480, 114.1675},
};

static const struct exchange {
    const char *report, *question, *reply;
} texts[] = {
    {"My neighbour has fallen and cannot get up", "Is she awake and breathing?",
     "Yes, her hip hurts"},
    {"A car has hit a barrier outside", "Is anybody hurt?", "The driver is out and walking"},
    {"I am stuck in a lift", "How many people are with you?", "Two. We are both fine"},
    {"There is a smell of gas in the corridor", "Leave the building now. Which floor?", "Fourth"},
    {"有人在街上打架", "有沒有人受傷？", "有一個人流血"},
};

struct day {
    struct senders *senders;
    uint32_t random; /* from a fixed seed, so that runs are alike */
    int64_t free_at[DESKS];
};

struct plan {
    int from_last; /* 0 for the last call of the day */
    int hour;
    int desk;
    bool is_traced; /* each element on the path logs the signalling */
};

static int random_in(struct day *day, int least, int most)
{
    day->random = day->random * 1664525 + 1013904223;
    return least + (int)((int64_t)day->random * (most - least + 1) >> 32);
}

static bool chance(struct day *day, int percent)
{
    return random_in(day, 1, 100) <= percent;
}

/* By this machine's clock, which is also that of the browser that shows the reports. */
static int local_hour(int64_t instant)
{
    time_t seconds = instant / SECOND;
    struct tm local = {0};
    localtime_r(&seconds, &local);
    return local.tm_hour;
}

/* The agents change shifts at 07:00, 15:00 and 23:00. */
static struct call_taker taker_at(struct day *day, int desk, int hour)
{
    bool is_police = desk < POLICE_DESKS;
    int shift = (hour + 1) % 24 / 8;
    return (struct call_taker){
        is_police ? "police.example" : "fire.example",
        is_police ? "chfe.police.example" : "chfe.fire.example",
        senders_text(day->senders, "calltaker%02d", shift * DESKS + desk + 1),
        senders_text(day->senders, "desk-%d", 11 + desk),
    };
}

/* A free desk if there is one, and otherwise the one that is free first. */
static int choose_desk(struct day *day, int first, int last)
{
    int desk = random_in(day, first, last);
    for (int other = first; other <= last && day->free_at[desk] > day->senders->clock; other++) {
        if (day->free_at[other] < day->free_at[desk])
            desk = other;
    }
    return desk;
}

static int64_t ringing_time(struct day *day, int hour)
{
    int slow = hour_weights[hour] >= PEAK_WEIGHT ? 20 : 6;
    if (!chance(day, slow))
        return (random_in(day, 1000, 6500) + random_in(day, 0, 7500)) * MILLISECOND;
    return (chance(day, 55) ? random_in(day, 15200, 19500) : random_in(day, 20500, 48000)) *
           MILLISECOND;
}

/* A fixed line gives a civic address and a point; a mobile gives a circle. */
static const char *new_location(struct day *day)
{
    const struct street *street = &streets[random_in(day, 0, COUNT_OF(streets) - 1)];
    double latitude = street->latitude + random_in(day, -60, 60) / 1e5;
    double longitude = street->longitude + random_in(day, -60, 60) / 1e5;
    const char *at = senders_text(day->senders, "%.5f %.5f", latitude, longitude);
    if (chance(day, 15))
        return step_circle(day->senders, at, random_in(day, 10, 150));
    return senders_text(day->senders,
                        "%s<civicAddress xmlns=\"urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr\">"
                        "<country>HK</country><A3>%s</A3><RD>%s</RD><HNO>%d</HNO></civicAddress>",
                        step_point(day->senders, at), street->district, street->name,
                        random_in(day, 1, 380));
}

static struct demo_call new_call(struct day *day, int percent_without_incident)
{
    static const int area_codes[] = {240, 301, 410, 571, 703};
    int area_code = area_codes[random_in(day, 0, COUNT_OF(area_codes) - 1)];
    struct demo_call call =
        senders_new_call(day->senders, senders_text(day->senders, "+1%d55501%02d", area_code,
                                                    random_in(day, 0, 99)));
    if (chance(day, percent_without_incident))
        call.incident_id = NULL;
    return call;
}

static void abandoned_call(struct day *day, const struct plan *plan, const struct call_taker *taker)
{
    struct demo_call call = new_call(day, 80);
    struct sip_path path = sip_path_new(day->senders, &call, taker, plan->is_traced);
    sip_path_invite(&path, new_location(day));
    day->senders->clock += random_in(day, 2000, 31000) * MILLISECOND;
    sip_path_cancel(&path);
}

static void text_call(struct day *day, const struct plan *plan, const struct call_taker *taker)
{
    struct senders *senders = day->senders;
    const struct exchange *text = &texts[random_in(day, 0, COUNT_OF(texts) - 1)];
    struct demo_call call = new_call(day, 0);
    step_text_arrives(senders, taker, &call, new_location(day));
    step_caller_says(senders, taker, &call, 0, text->report);
    senders->clock += ringing_time(day, plan->hour);
    step_answer(senders, taker, &call);
    step_taker_says(senders, taker, &call, random_in(day, 6, 15), text->question);
    step_caller_says(senders, taker, &call, random_in(day, 15, 60), text->reply);
    step_taker_says(senders, taker, &call, random_in(day, 6, 15), "Help is on the way.");
    step_hang_up(senders, taker, &call, random_in(day, 20, 200));
}

static const char *recording_outcome(const struct plan *plan)
{
    if (plan->from_last == FAILED_RECORDING)
        return OUTCOME_FAILED;
    return plan->from_last == SILENT_RECORDING ? OUTCOME_NO_MEDIA : OUTCOME_RECORDED;
}

static void voice_call(struct day *day, const struct plan *plan, const struct call_taker *taker)
{
    struct senders *senders = day->senders;
    bool is_recorded = plan->from_last < RECORDED_CALLS;
    bool is_transferred = !is_recorded && plan->desk < POLICE_DESKS && chance(day, 16);
    struct demo_call call = new_call(day, is_transferred ? 0 : 25);
    struct sip_path path = sip_path_new(senders, &call, taker, plan->is_traced);
    sip_path_invite(&path, new_location(day));
    senders->clock += ringing_time(day, plan->hour);
    sip_path_answer(&path);
    int64_t answered = senders->clock;
    senders_wait(senders, random_in(day, 12, 28));
    if (is_transferred) {
        struct call_taker fire =
            taker_at(day, choose_desk(day, POLICE_DESKS, DESKS - 1), plan->hour);
        step_transfer(senders, taker, &fire, &call);
        step_hang_up(senders, &fire, &call, random_in(day, 40, 220));
    } else if (call.incident_id && !is_recorded) {
        senders_wait(senders, random_in(day, 20, 240));
    }
    sip_path_bye(&path);
    if (is_recorded)
        tones_record(senders, taker->agency, &call, answered, recording_outcome(plan));
}

static void play_call(struct day *day, int from_last)
{
    struct plan plan = {.from_last = from_last, .hour = local_hour(day->senders->clock)};
    bool is_recent = from_last < RECORDED_CALLS;
    if (is_recent)
        plan.desk = from_last % DESKS; /* so that every desk has a recording to recall */
    else if (chance(day, 70))
        plan.desk = choose_desk(day, 0, POLICE_DESKS - 1);
    else
        plan.desk = choose_desk(day, POLICE_DESKS, DESKS - 1);
    plan.is_traced = from_last % (is_recent ? 3 : 40) == 0;
    struct call_taker taker = taker_at(day, plan.desk, plan.hour);
    bool must_be_voice = from_last <= SILENT_RECORDING;
    if (!must_be_voice && chance(day, hour_weights[plan.hour] >= PEAK_WEIGHT ? 13 : 6))
        abandoned_call(day, &plan, &taker);
    else if (!is_recent && chance(day, 7))
        text_call(day, &plan, &taker);
    else
        voice_call(day, &plan, &taker);
    day->free_at[plan.desk] = day->senders->clock;
}

/* Gives each call an equal share of the day's weight, and a random minute within that share. */
void busy_day_run(struct senders *senders)
{
    struct day day = {.senders = senders, .random = 911};
    int64_t first = senders->start - SPAN;
    int64_t last = senders->start - QUIET_END;
    int total = 0;
    for (int64_t minute = first; minute < last; minute += MINUTE)
        total += hour_weights[local_hour(minute)];
    int64_t minute = first;
    int passed = 0;
    for (int i = 0; i < CALLS && !senders->has_failed; i++) {
        int due = (i * total + random_in(&day, 0, total - 1)) / CALLS;
        for (; passed + hour_weights[local_hour(minute)] <= due; minute += MINUTE)
            passed += hour_weights[local_hour(minute)];
        senders->clock = minute + random_in(&day, 0, 59999) * MILLISECOND;
        play_call(&day, CALLS - 1 - i);
    }
}

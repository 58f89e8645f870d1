#include "demo/scenario.h"

#include "demo/busy_day.h"
#include "demo/steps.h"
#include "demo/tones.h"
#include "event/recording_info.h"

#define BILINGUAL(name, english, chinese)                                                          \
    "<" name ">" english "</" name "><" name " Language=\"ZH\">" chinese "</" name ">"
#define FIELD(name, value) "<" name ">" value "</" name ">"

static const struct call_taker police = {"police.example", "chfe.police.example", "taker-14",
                                         "desk-3"};
static const struct call_taker police_2 = {"police.example", "chfe.police.example", "taker-22",
                                           "desk-7"};
static const struct call_taker fire = {"fire.example", "chfe.fire.example", "taker-05", "desk-1"};
static const struct call_taker fire_control = {"fire.example", "cad.fire.example", "dispatcher-02",
                                               NULL};
static const struct call_taker ambulance = {"ambulance.example", "chfe.ambulance.example",
                                            "taker-31", "desk-2"};
static const struct call_taker marine = {"marine.example", "chfe.marine.example", "watch-01",
                                         "desk-1"};

/* contrib/demo-premises.csv has the positions of these three. */
enum {
    WAREHOUSE = 104233,
    SCHOOL = 104871,
    HOTEL = 105090
};

/* clang-format off */
static const char warehouse_fields[] =
    "<Address>" BILINGUAL("Street", "Hoi Yuen Road", "開源道") FIELD("HouseNumberStart", "88")
    BILINGUAL("Building", "Example Industrial Building", "示例工業大廈") FIELD("FloorEnglish", "7")
    FIELD("District", "Kwun Tong") "</Address>\n"
    FIELD("AlarmLocation", "7/F store room 七樓貨倉") FIELD("AlarmType", "Sprinkler flow switch")
    FIELD("ContactNo", "+1 202 555 0170") FIELD("SpecialRisk", "Paint and thinners on 8/F")
    FIELD("Access", "Loading bay at the rear");

static const char school_fields[] =
    "<Address>" BILINGUAL("Street", "Waterloo Road", "窩打老道") FIELD("HouseNumberStart", "300")
    BILINGUAL("Building", "Example Primary School", "示例小學") FIELD("District", "Kowloon City")
    "</Address>\n"
    FIELD("AlarmLocation", "G/F hall 地下禮堂") FIELD("AlarmType", "Manual call point")
    FIELD("ContactNo", "+1 202 555 0171");

static const char hotel_fields[] =
    "<Address>" BILINGUAL("Street", "Nathan Road", "彌敦道") FIELD("HouseNumberStart", "999")
    BILINGUAL("Building", "Example Hotel", "示例酒店") FIELD("FloorEnglish", "2")
    FIELD("District", "Yau Tsim Mong") "</Address>\n"
    FIELD("AlarmLocation", "2/F kitchen 二樓廚房") FIELD("AlarmType", "Heat detector")
    FIELD("ContactNo", "+1 202 555 0172");
/* clang-format on */

static void set_clock_back(struct senders *senders, int hours, int minutes)
{
    senders->clock = senders->start - hours * HOUR - minutes * MINUTE;
}

static void fall_at_home(struct senders *senders)
{
    struct demo_call call = step_voice_call(senders, &police, "+12025550101",
                                            step_point(senders, "22.33105 114.16225"));
    senders_wait(senders, 21);
    step_transfer(senders, &police, &ambulance, &call);
    step_hang_up(senders, &ambulance, &call, 204);
    step_clear(senders, &ambulance, call.incident_id, 41, "One patient taken to hospital");
}

static void intruder(struct senders *senders)
{
    const struct call_taker *taker = &police_2;
    struct demo_call call = step_text_call(senders, taker, "+12025550112",
                                           step_circle(senders, "22.27690 114.17310", 120));
    step_caller_says(senders, taker, &call, 0, "Someone is forcing the shop shutter. I can't talk");
    step_taker_says(senders, taker, &call, 14,
                    "Police here. Stay out of sight. What is the address?");
    step_caller_says(senders, taker, &call, 26, "Example Pharmacy, Johnston Road, Wan Chai");
    step_locate(senders, taker, &call, step_circle(senders, "22.27655 114.17282", 15));
    step_taker_says(senders, taker, &call, 12,
                    "Officers are 3 minutes away. Put your phone on silent.");
    step_caller_says(senders, taker, &call, 95, "Two of them. They ran towards the tram stop");
    step_taker_says(senders, taker, &call, 70,
                    "The officers are outside now. It is safe to come out.");
    step_hang_up(senders, taker, &call, 30);
    step_clear(senders, taker, call.incident_id, 55, "Attempted burglary; statement taken");
}

static void pocket_dial(struct senders *senders)
{
    struct demo_call call =
        step_voice_call(senders, &police, "+12025550123",
                        step_arc_band(senders, "22.38170 114.18870", 300, 900, 40, 120));
    step_hang_up(senders, &police, &call, 17);
    step_clear(senders, &police, call.incident_id, 2, "Called back: dialled by accident");
}

/* Two callers report one crash, and a third is caught in the queue behind it. */
static void crash(struct senders *senders)
{
    struct demo_call first = step_voice_call(
        senders, &police, "+12025550134", step_ellipse(senders, "22.34180 114.17950", 140, 45, 80));
    senders_wait(senders, 35);
    step_add_agency(senders, &police, first.incident_id, ambulance.agency);
    struct demo_call second = step_voice_call(senders, &police_2, "+12025550135",
                                              step_circle(senders, "22.34195 114.18030", 60));
    step_hang_up(senders, &police_2, &second, 48);
    step_join(senders, &police_2, "MergeIncident", second.incident_id, first.incident_id);
    step_hang_up(senders, &police, &first, 66);

    senders_wait(senders, 540);
    const struct call_taker *taker = &ambulance;
    struct demo_call third = step_text_call(senders, taker, "+12025550136",
                                            step_circle(senders, "22.34120 114.17310", 35));
    step_caller_says(senders, taker, &third, 0, "龍翔道塞車，巴士上有乘客暈倒");
    step_taker_says(senders, taker, &third, 16, "救護車正在前來。他有沒有呼吸？");
    step_caller_says(senders, taker, &third, 22, "有呼吸，剛剛醒了");
    step_taker_says(senders, taker, &third, 13, "請讓他側臥，不要給他飲食。");
    step_join(senders, taker, "LinkIncident", third.incident_id, first.incident_id);
    step_hang_up(senders, taker, &third, 310);
    step_clear(senders, taker, third.incident_id, 24, "Treated at the scene");
    step_clear(senders, &police, first.incident_id, 31, "Lung Cheung Road is open again");
}

static void kayak(struct senders *senders)
{
    struct demo_call call =
        step_voice_call(senders, &police, "+12025550147",
                        step_arc_band(senders, "22.38140 114.27350", 1500, 2600, 95, 60));
    senders_wait(senders, 38);
    step_transfer(senders, &police, &marine, &call);
    senders_wait(senders, 25);
    step_locate(senders, &marine, &call, step_ellipse(senders, "22.37020 114.28950", 90, 40, 135));
    senders_wait(senders, 240);
    step_locate(senders, &marine, &call, step_circle(senders, "22.36930 114.29040", 20));
    step_hang_up(senders, &marine, &call, 420);
    step_clear(senders, &marine, call.incident_id, 35, "Two kayakers brought ashore at Sai Kung");
}

static void hiker(struct senders *senders)
{
    struct demo_call call = step_text_call(senders, &police, "+12025550158",
                                           step_circle(senders, "22.35150 114.18620", 650));
    step_caller_says(senders, &police, &call, 0,
                     "Hurt my ankle on Lion Rock. Signal too weak to call");
    step_taker_says(senders, &police, &call, 19,
                    "Passing you to the rescue team. Stay where you are.");
    step_transfer(senders, &police, &fire, &call);
    step_taker_says(senders, &fire, &call, 11, "Fire control here. Can you see a distance post?");
    step_caller_says(senders, &fire, &call, 83, "No. Stone steps just below the top. Battery 12%");
    step_locate(senders, &fire, &call, step_circle(senders, "22.35230 114.18700", 25));
    step_taker_says(senders, &fire, &call, 15,
                    "We have your position. A team is walking up to you.");
    step_hang_up(senders, &fire, &call, 40);
    senders_wait(senders, 900);
    step_crew_position(senders, call.incident_id, "rescue-2", 22.34610, 114.18330);
    senders_wait(senders, 840);
    step_crew_position(senders, call.incident_id, "rescue-2", 22.34940, 114.18490);
    senders_wait(senders, 780);
    step_crew_position(senders, call.incident_id, "rescue-2", 22.35222, 114.18691);
    step_clear(senders, &fire_control, call.incident_id, 70, "Carried down to an ambulance");
}

/* Returns the incident id. The incident is still open. */
static const char *warehouse_calls(struct senders *senders)
{
    struct demo_call first = step_voice_call(
        senders, &police, "+12025550161", step_ellipse(senders, "22.31020 114.22430", 80, 35, 30));
    const char *incident = first.incident_id;
    int64_t answered = senders->clock;
    senders_wait(senders, 12);
    step_transfer(senders, &police, &fire, &first);
    senders_wait(senders, 30);
    step_locate(senders, &fire_control, &(struct demo_call){.incident_id = incident},
                step_polygon(senders,
                             "22.31050 114.22440 22.31022 114.22420 22.30998 114.22462 "
                             "22.31026 114.22482 22.31050 114.22440"));
    step_hang_up(senders, &fire, &first, 41);
    tones_record(senders, police.agency, &first, answered, OUTCOME_RECORDED);

    struct demo_call second = step_text_call(senders, &fire, "+12025550162",
                                             step_circle(senders, "22.31028 114.22455", 18));
    step_caller_says(senders, &fire, &second, 0, "開源道示例工業大廈七樓有濃煙，我是聾人");
    step_taker_says(senders, &fire, &second, 12, "消防車正在前來。你在哪一層？有多少人？");
    step_join(senders, &fire_control, "MergeIncident", second.incident_id, incident);
    step_caller_says(senders, &fire, &second, 24, "九樓，三個人。There is smoke on the stairs");
    step_taker_says(senders, &fire, &second, 15, "請關上門，用濕毛巾封住門縫。Stay by a window.");
    step_add_agency(senders, &fire_control, incident, ambulance.agency);
    step_crew_position(senders, incident, "engine-1", 22.31710, 114.22080);
    senders_wait(senders, 80);
    step_crew_position(senders, incident, "engine-1", 22.31330, 114.22330);
    step_crew_position(senders, incident, "ladder-4", 22.30680, 114.23120);
    senders_wait(senders, 85);
    step_crew_position(senders, incident, "engine-1", 22.31055, 114.22415);
    senders_wait(senders, 60);
    step_crew_position(senders, incident, "ladder-4", 22.30990, 114.22480);
    step_caller_says(senders, &fire, &second, 70, "見到消防員了，謝謝");
    step_hang_up(senders, &fire, &second, 20);
    return incident;
}

/* Alarms and TETRA events are logged at the time that they arrive, so these end the day. */
static void fireground(struct senders *senders, const char *incident)
{
    static const struct radio_unit command = {1001, "Incident command"};
    static const struct radio_unit team = {1014, "BA team 2"};
    struct demo_alarm alarm = {WAREHOUSE, false, senders->start - 9 * SECOND, warehouse_fields};
    step_radio_start(senders, 41, command);
    step_radio_talk(senders, 41, command);
    const char *alarm_incident = senders_alarm(senders, &alarm);
    senders_alarm(senders, &alarm); /* the operator sends it again */
    senders->clock = timestamp_now();
    step_join(senders, &fire_control, "MergeIncident", alarm_incident, incident);

    const char *emergency = step_radio_emergency(senders, 41, team, "add");
    step_radio_talk(senders, 41, team);
    senders->clock = timestamp_now();
    step_crew_position(senders, emergency, "ba-team-2", 22.31024, 114.22452);
    senders->clock = timestamp_now();
    step_join(senders, &fire_control, "LinkIncident", emergency, incident);
    step_radio_talk(senders, 41, command);
    step_radio_emergency(senders, 41, team, "removed");
    step_radio_end(senders, 41);
}

static void hotel_alarm(struct senders *senders)
{
    struct demo_alarm alarm = {HOTEL, false, senders->start - 4 * SECOND, hotel_fields};
    const char *incident = senders_alarm(senders, &alarm);
    senders->clock = timestamp_now();
    step_locate(senders, &fire_control, &(struct demo_call){.incident_id = incident},
                step_circle(senders, "22.31520 114.17010", 30));
}

void scenario_test_link(struct senders *senders)
{
    senders_alarm(senders,
                  &(struct demo_alarm){SCHOOL, true, senders->start - 6 * SECOND, school_fields});
}

void scenario_run(struct senders *senders)
{
    static const struct {
        int hours_ago, minutes_ago;
        void (*play)(struct senders *senders);
    } scenes[] = {
        {21, 47, fall_at_home}, {17, 12, intruder}, {13, 31, pocket_dial},
        {9, 54, crash},         {6, 8, kayak},      {3, 26, hiker},
    };
    busy_day_run(senders);
    for (size_t i = 0; i < COUNT_OF(scenes); i++) {
        set_clock_back(senders, scenes[i].hours_ago, scenes[i].minutes_ago);
        scenes[i].play(senders);
    }
    set_clock_back(senders, 0, 9);
    fireground(senders, warehouse_calls(senders));
    hotel_alarm(senders);
}

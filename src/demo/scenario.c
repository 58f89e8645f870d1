#include "demo/scenario.h"

#include "demo/steps.h"
#include "demo/tones.h"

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

static void go_back(struct senders *stage, int hours, int minutes)
{
    stage->clock = stage->start - hours * HOUR - minutes * MINUTE;
}

static void fall_at_home(struct senders *stage)
{
    struct demo_call call =
        step_voice_call(stage, &police, "+12025550101", step_point(stage, "22.33105 114.16225"));
    senders_wait(stage, 21);
    step_transfer(stage, &police, &ambulance, &call);
    step_hang_up(stage, &ambulance, &call, 204);
    step_clear(stage, &ambulance, call.incident_id, 41, "One patient taken to hospital");
}

static void intruder(struct senders *stage)
{
    const struct call_taker *desk = &police_2;
    struct demo_call call =
        step_text_call(stage, desk, "+12025550112", step_circle(stage, "22.27690 114.17310", 120));
    step_caller_says(stage, desk, &call, 0, "Someone is forcing the shop shutter. I can't talk");
    step_desk_says(stage, desk, &call, 14, "Police here. Stay out of sight. What is the address?");
    step_caller_says(stage, desk, &call, 26, "Example Pharmacy, Johnston Road, Wan Chai");
    step_locate(stage, desk, &call, step_circle(stage, "22.27655 114.17282", 15));
    step_desk_says(stage, desk, &call, 12,
                   "Officers are 3 minutes away. Put your phone on silent.");
    step_caller_says(stage, desk, &call, 95, "Two of them. They ran towards the tram stop");
    step_desk_says(stage, desk, &call, 70, "The officers are outside now. It is safe to come out.");
    step_hang_up(stage, desk, &call, 30);
    step_clear(stage, desk, call.incident_id, 55, "Attempted burglary; statement taken");
}

static void pocket_dial(struct senders *stage)
{
    struct demo_call call =
        step_voice_call(stage, &police, "+12025550123",
                        step_arc_band(stage, "22.38170 114.18870", 300, 900, 40, 120));
    step_hang_up(stage, &police, &call, 17);
    step_clear(stage, &police, call.incident_id, 2, "Called back: dialled by accident");
}

/* Two callers report one crash, and a third is caught in the queue behind it. */
static void crash(struct senders *stage)
{
    struct demo_call first = step_voice_call(
        stage, &police, "+12025550134", step_ellipse(stage, "22.34180 114.17950", 140, 45, 80));
    senders_wait(stage, 35);
    step_add_agency(stage, &police, first.incident_id, ambulance.agency);
    struct demo_call second = step_voice_call(stage, &police_2, "+12025550135",
                                              step_circle(stage, "22.34195 114.18030", 60));
    step_hang_up(stage, &police_2, &second, 48);
    step_join(stage, &police_2, "MergeIncident", second.incident_id, first.incident_id);
    step_hang_up(stage, &police, &first, 66);

    senders_wait(stage, 540);
    const struct call_taker *desk = &ambulance;
    struct demo_call third =
        step_text_call(stage, desk, "+12025550136", step_circle(stage, "22.34120 114.17310", 35));
    step_caller_says(stage, desk, &third, 0, "龍翔道塞車，巴士上有乘客暈倒");
    step_desk_says(stage, desk, &third, 16, "救護車正在前來。他有沒有呼吸？");
    step_caller_says(stage, desk, &third, 22, "有呼吸，剛剛醒了");
    step_desk_says(stage, desk, &third, 13, "請讓他側臥，不要給他飲食。");
    step_join(stage, desk, "LinkIncident", third.incident_id, first.incident_id);
    step_hang_up(stage, desk, &third, 310);
    step_clear(stage, desk, third.incident_id, 24, "Treated at the scene");
    step_clear(stage, &police, first.incident_id, 31, "Lung Cheung Road is open again");
}

static void kayak(struct senders *stage)
{
    struct demo_call call =
        step_voice_call(stage, &police, "+12025550147",
                        step_arc_band(stage, "22.38140 114.27350", 1500, 2600, 95, 60));
    senders_wait(stage, 38);
    step_transfer(stage, &police, &marine, &call);
    senders_wait(stage, 25);
    step_locate(stage, &marine, &call, step_ellipse(stage, "22.37020 114.28950", 90, 40, 135));
    senders_wait(stage, 240);
    step_locate(stage, &marine, &call, step_circle(stage, "22.36930 114.29040", 20));
    step_hang_up(stage, &marine, &call, 420);
    step_clear(stage, &marine, call.incident_id, 35, "Two kayakers brought ashore at Sai Kung");
}

static void hiker(struct senders *stage)
{
    struct demo_call call = step_text_call(stage, &police, "+12025550158",
                                           step_circle(stage, "22.35150 114.18620", 650));
    step_caller_says(stage, &police, &call, 0,
                     "Hurt my ankle on Lion Rock. Signal too weak to call");
    step_desk_says(stage, &police, &call, 19,
                   "Passing you to the rescue team. Stay where you are.");
    step_transfer(stage, &police, &fire, &call);
    step_desk_says(stage, &fire, &call, 11, "Fire control here. Can you see a distance post?");
    step_caller_says(stage, &fire, &call, 83, "No. Stone steps just below the top. Battery 12%");
    step_locate(stage, &fire, &call, step_circle(stage, "22.35230 114.18700", 25));
    step_desk_says(stage, &fire, &call, 15, "We have your position. A team is walking up to you.");
    step_hang_up(stage, &fire, &call, 40);
    senders_wait(stage, 900);
    step_crew_position(stage, call.incident_id, "rescue-2", 22.34610, 114.18330);
    senders_wait(stage, 840);
    step_crew_position(stage, call.incident_id, "rescue-2", 22.34940, 114.18490);
    senders_wait(stage, 780);
    step_crew_position(stage, call.incident_id, "rescue-2", 22.35222, 114.18691);
    step_clear(stage, &fire_control, call.incident_id, 70, "Carried down to an ambulance");
}

/* Gives the incident, which is still open. */
static const char *warehouse_calls(struct senders *stage)
{
    struct demo_call first = step_voice_call(stage, &police, "+12025550161",
                                             step_ellipse(stage, "22.31020 114.22430", 80, 35, 30));
    const char *incident = first.incident_id;
    int64_t answered = stage->clock;
    senders_wait(stage, 12);
    step_transfer(stage, &police, &fire, &first);
    senders_wait(stage, 30);
    step_locate(stage, &fire_control, &(struct demo_call){.incident_id = incident},
                step_polygon(stage,
                             "22.31050 114.22440 22.31022 114.22420 22.30998 114.22462 "
                             "22.31026 114.22482 22.31050 114.22440"));
    step_hang_up(stage, &fire, &first, 41);
    tones_record(stage, &first, answered);

    struct demo_call second =
        step_text_call(stage, &fire, "+12025550162", step_circle(stage, "22.31028 114.22455", 18));
    step_caller_says(stage, &fire, &second, 0, "開源道示例工業大廈七樓有濃煙，我是聾人");
    step_desk_says(stage, &fire, &second, 12, "消防車正在前來。你在哪一層？有多少人？");
    step_join(stage, &fire_control, "MergeIncident", second.incident_id, incident);
    step_caller_says(stage, &fire, &second, 24, "九樓，三個人。There is smoke on the stairs");
    step_desk_says(stage, &fire, &second, 15, "請關上門，用濕毛巾封住門縫。Stay by a window.");
    step_add_agency(stage, &fire_control, incident, ambulance.agency);
    step_crew_position(stage, incident, "engine-1", 22.31710, 114.22080);
    senders_wait(stage, 80);
    step_crew_position(stage, incident, "engine-1", 22.31330, 114.22330);
    step_crew_position(stage, incident, "ladder-4", 22.30680, 114.23120);
    senders_wait(stage, 85);
    step_crew_position(stage, incident, "engine-1", 22.31055, 114.22415);
    senders_wait(stage, 60);
    step_crew_position(stage, incident, "ladder-4", 22.30990, 114.22480);
    step_caller_says(stage, &fire, &second, 70, "見到消防員了，謝謝");
    step_hang_up(stage, &fire, &second, 20);
    return incident;
}

/* Alarms and TETRA events are logged at the time that they arrive, so these end the day. */
static void fireground(struct senders *stage, const char *incident)
{
    static const struct radio_unit command = {1001, "Incident command"};
    static const struct radio_unit team = {1014, "BA team 2"};
    struct demo_alarm alarm = {WAREHOUSE, false, stage->start - 9 * SECOND, warehouse_fields};
    step_radio_start(stage, 41, command);
    step_radio_talk(stage, 41, command);
    const char *alarm_incident = senders_alarm(stage, &alarm);
    senders_alarm(stage, &alarm); /* the operator sends it again */
    stage->clock = timestamp_now();
    step_join(stage, &fire_control, "MergeIncident", alarm_incident, incident);

    const char *emergency = step_radio_emergency(stage, 41, team, "add");
    step_radio_talk(stage, 41, team);
    stage->clock = timestamp_now();
    step_crew_position(stage, emergency, "ba-team-2", 22.31024, 114.22452);
    stage->clock = timestamp_now();
    step_join(stage, &fire_control, "LinkIncident", emergency, incident);
    step_radio_talk(stage, 41, command);
    step_radio_emergency(stage, 41, team, "removed");
    step_radio_end(stage, 41);
}

static void hotel_alarm(struct senders *stage)
{
    struct demo_alarm alarm = {HOTEL, false, stage->start - 4 * SECOND, hotel_fields};
    const char *incident = senders_alarm(stage, &alarm);
    stage->clock = timestamp_now();
    step_locate(stage, &fire_control, &(struct demo_call){.incident_id = incident},
                step_circle(stage, "22.31520 114.17010", 30));
}

void scenario_test_link(struct senders *stage)
{
    senders_alarm(stage,
                  &(struct demo_alarm){SCHOOL, true, stage->start - 6 * SECOND, school_fields});
}

void scenario_run(struct senders *stage)
{
    static const struct {
        int hours_ago, minutes_ago;
        void (*play)(struct senders *stage);
    } scenes[] = {
        {21, 47, fall_at_home}, {17, 12, intruder}, {13, 31, pocket_dial},
        {9, 54, crash},         {6, 8, kayak},      {3, 26, hiker},
    };
    for (size_t i = 0; i < COUNT_OF(scenes); i++) {
        go_back(stage, scenes[i].hours_ago, scenes[i].minutes_ago);
        scenes[i].play(stage);
    }
    go_back(stage, 0, 9);
    fireground(stage, warehouse_calls(stage));
    hotel_alarm(stage);
}

#include "demo/scenario.h"

#include "demo/steps.h"
#include "demo/tones.h"

#define BILINGUAL(name, english, chinese)                                                          \
    "<" name ">" english "</" name "><" name " Language=\"ZH\">" chinese "</" name ">"
#define FIELD(name, value) "<" name ">" value "</" name ">"

static const struct desk police = {"police.example", "chfe.police.example", "taker-14", "desk-3"};
static const struct desk police_2 = {"police.example", "chfe.police.example", "taker-22", "desk-7"};
static const struct desk fire = {"fire.example", "chfe.fire.example", "taker-05", "desk-1"};
static const struct desk fire_control = {"fire.example", "cad.fire.example", "dispatcher-02", NULL};
static const struct desk ambulance = {"ambulance.example", "chfe.ambulance.example", "taker-31",
                                      "desk-2"};
static const struct desk marine = {"marine.example", "chfe.marine.example", "watch-01", "desk-1"};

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

static void go_back(struct stage *stage, int hours, int minutes)
{
    stage->clock = stage->start - hours * HOUR - minutes * MINUTE;
}

static void fall_at_home(struct stage *stage)
{
    struct demo_call call =
        act_voice_call(stage, &police, "+12025550101", act_point(stage, "22.33105 114.16225"));
    stage_wait(stage, 21);
    act_transfer(stage, &police, &ambulance, &call);
    act_hang_up(stage, &ambulance, &call, 204);
    act_clear(stage, &ambulance, call.incident_id, 41, "One patient taken to hospital");
}

static void intruder(struct stage *stage)
{
    const struct desk *desk = &police_2;
    struct demo_call call =
        act_text_call(stage, desk, "+12025550112", act_circle(stage, "22.27690 114.17310", 120));
    act_caller_says(stage, desk, &call, 0, "Someone is forcing the shop shutter. I can't talk");
    act_desk_says(stage, desk, &call, 14, "Police here. Stay out of sight. What is the address?");
    act_caller_says(stage, desk, &call, 26, "Example Pharmacy, Johnston Road, Wan Chai");
    act_locate(stage, desk, &call, act_circle(stage, "22.27655 114.17282", 15));
    act_desk_says(stage, desk, &call, 12, "Officers are 3 minutes away. Put your phone on silent.");
    act_caller_says(stage, desk, &call, 95, "Two of them. They ran towards the tram stop");
    act_desk_says(stage, desk, &call, 70, "The officers are outside now. It is safe to come out.");
    act_hang_up(stage, desk, &call, 30);
    act_clear(stage, desk, call.incident_id, 55, "Attempted burglary; statement taken");
}

static void pocket_dial(struct stage *stage)
{
    struct demo_call call =
        act_voice_call(stage, &police, "+12025550123",
                       act_arc_band(stage, "22.38170 114.18870", 300, 900, 40, 120));
    act_hang_up(stage, &police, &call, 17);
    act_clear(stage, &police, call.incident_id, 2, "Called back: dialled by accident");
}

/* Two callers report one crash, and a third is caught in the queue behind it. */
static void crash(struct stage *stage)
{
    struct demo_call first = act_voice_call(stage, &police, "+12025550134",
                                            act_ellipse(stage, "22.34180 114.17950", 140, 45, 80));
    stage_wait(stage, 35);
    act_add_agency(stage, &police, first.incident_id, ambulance.agency);
    struct demo_call second = act_voice_call(stage, &police_2, "+12025550135",
                                             act_circle(stage, "22.34195 114.18030", 60));
    act_hang_up(stage, &police_2, &second, 48);
    act_join(stage, &police_2, "MergeIncident", second.incident_id, first.incident_id);
    act_hang_up(stage, &police, &first, 66);

    stage_wait(stage, 540);
    const struct desk *desk = &ambulance;
    struct demo_call third =
        act_text_call(stage, desk, "+12025550136", act_circle(stage, "22.34120 114.17310", 35));
    act_caller_says(stage, desk, &third, 0, "龍翔道塞車，巴士上有乘客暈倒");
    act_desk_says(stage, desk, &third, 16, "救護車正在前來。他有沒有呼吸？");
    act_caller_says(stage, desk, &third, 22, "有呼吸，剛剛醒了");
    act_desk_says(stage, desk, &third, 13, "請讓他側臥，不要給他飲食。");
    act_join(stage, desk, "LinkIncident", third.incident_id, first.incident_id);
    act_hang_up(stage, desk, &third, 310);
    act_clear(stage, desk, third.incident_id, 24, "Treated at the scene");
    act_clear(stage, &police, first.incident_id, 31, "Lung Cheung Road is open again");
}

static void kayak(struct stage *stage)
{
    struct demo_call call =
        act_voice_call(stage, &police, "+12025550147",
                       act_arc_band(stage, "22.38140 114.27350", 1500, 2600, 95, 60));
    stage_wait(stage, 38);
    act_transfer(stage, &police, &marine, &call);
    stage_wait(stage, 25);
    act_locate(stage, &marine, &call, act_ellipse(stage, "22.37020 114.28950", 90, 40, 135));
    stage_wait(stage, 240);
    act_locate(stage, &marine, &call, act_circle(stage, "22.36930 114.29040", 20));
    act_hang_up(stage, &marine, &call, 420);
    act_clear(stage, &marine, call.incident_id, 35, "Two kayakers brought ashore at Sai Kung");
}

static void hiker(struct stage *stage)
{
    struct demo_call call =
        act_text_call(stage, &police, "+12025550158", act_circle(stage, "22.35150 114.18620", 650));
    act_caller_says(stage, &police, &call, 0,
                    "Hurt my ankle on Lion Rock. Signal too weak to call");
    act_desk_says(stage, &police, &call, 19, "Passing you to the rescue team. Stay where you are.");
    act_transfer(stage, &police, &fire, &call);
    act_desk_says(stage, &fire, &call, 11, "Fire control here. Can you see a distance post?");
    act_caller_says(stage, &fire, &call, 83, "No. Stone steps just below the top. Battery 12%");
    act_locate(stage, &fire, &call, act_circle(stage, "22.35230 114.18700", 25));
    act_desk_says(stage, &fire, &call, 15, "We have your position. A team is walking up to you.");
    act_hang_up(stage, &fire, &call, 40);
    stage_wait(stage, 900);
    act_crew_position(stage, call.incident_id, "rescue-2", 22.34610, 114.18330);
    stage_wait(stage, 840);
    act_crew_position(stage, call.incident_id, "rescue-2", 22.34940, 114.18490);
    stage_wait(stage, 780);
    act_crew_position(stage, call.incident_id, "rescue-2", 22.35222, 114.18691);
    act_clear(stage, &fire_control, call.incident_id, 70, "Carried down to an ambulance");
}

/* Gives the incident, which is still open. */
static const char *warehouse_calls(struct stage *stage)
{
    struct demo_call first = act_voice_call(stage, &police, "+12025550161",
                                            act_ellipse(stage, "22.31020 114.22430", 80, 35, 30));
    const char *incident = first.incident_id;
    int64_t answered = stage->clock;
    stage_wait(stage, 12);
    act_transfer(stage, &police, &fire, &first);
    stage_wait(stage, 30);
    act_locate(stage, &fire_control, &(struct demo_call){.incident_id = incident},
               act_polygon(stage,
                           "22.31050 114.22440 22.31022 114.22420 22.30998 114.22462 "
                           "22.31026 114.22482 22.31050 114.22440"));
    act_hang_up(stage, &fire, &first, 41);
    tape_record(stage, &first, answered);

    struct demo_call second =
        act_text_call(stage, &fire, "+12025550162", act_circle(stage, "22.31028 114.22455", 18));
    act_caller_says(stage, &fire, &second, 0, "開源道示例工業大廈七樓有濃煙，我是聾人");
    act_desk_says(stage, &fire, &second, 12, "消防車正在前來。你在哪一層？有多少人？");
    act_join(stage, &fire_control, "MergeIncident", second.incident_id, incident);
    act_caller_says(stage, &fire, &second, 24, "九樓，三個人。There is smoke on the stairs");
    act_desk_says(stage, &fire, &second, 15, "請關上門，用濕毛巾封住門縫。Stay by a window.");
    act_add_agency(stage, &fire_control, incident, ambulance.agency);
    act_crew_position(stage, incident, "engine-1", 22.31710, 114.22080);
    stage_wait(stage, 80);
    act_crew_position(stage, incident, "engine-1", 22.31330, 114.22330);
    act_crew_position(stage, incident, "ladder-4", 22.30680, 114.23120);
    stage_wait(stage, 85);
    act_crew_position(stage, incident, "engine-1", 22.31055, 114.22415);
    stage_wait(stage, 60);
    act_crew_position(stage, incident, "ladder-4", 22.30990, 114.22480);
    act_caller_says(stage, &fire, &second, 70, "見到消防員了，謝謝");
    act_hang_up(stage, &fire, &second, 20);
    return incident;
}

/* Alarms and TETRA events are logged at the time that they arrive, so these end the day. */
static void fireground(struct stage *stage, const char *incident)
{
    static const struct radio_unit command = {1001, "Incident command"};
    static const struct radio_unit team = {1014, "BA team 2"};
    struct demo_alarm alarm = {WAREHOUSE, false, stage->start - 9 * SECOND, warehouse_fields};
    act_radio_start(stage, 41, command);
    act_radio_talk(stage, 41, command);
    const char *alarm_incident = stage_alarm(stage, &alarm);
    stage_alarm(stage, &alarm); /* the operator sends it again */
    stage->clock = instant_now();
    act_join(stage, &fire_control, "MergeIncident", alarm_incident, incident);

    const char *emergency = act_radio_emergency(stage, 41, team, "add");
    act_radio_talk(stage, 41, team);
    stage->clock = instant_now();
    act_crew_position(stage, emergency, "ba-team-2", 22.31024, 114.22452);
    stage->clock = instant_now();
    act_join(stage, &fire_control, "LinkIncident", emergency, incident);
    act_radio_talk(stage, 41, command);
    act_radio_emergency(stage, 41, team, "removed");
    act_radio_end(stage, 41);
}

static void hotel_alarm(struct stage *stage)
{
    struct demo_alarm alarm = {HOTEL, false, stage->start - 4 * SECOND, hotel_fields};
    const char *incident = stage_alarm(stage, &alarm);
    stage->clock = instant_now();
    act_locate(stage, &fire_control, &(struct demo_call){.incident_id = incident},
               act_circle(stage, "22.31520 114.17010", 30));
}

void day_test_link(struct stage *stage)
{
    stage_alarm(stage,
                &(struct demo_alarm){SCHOOL, true, stage->start - 6 * SECOND, school_fields});
}

void day_play(struct stage *stage)
{
    static const struct {
        int hours_ago, minutes_ago;
        void (*play)(struct stage *stage);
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

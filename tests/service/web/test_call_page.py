"""A call's page in a real browser: its summary, its notes and its SIP ladder."""
import random

from selenium.webdriver.common.keys import Keys

from helpers.accessibility import accessibility_faults
from helpers.rest_client import Rest
from helpers.soap_client import element, new_call

HOSTILE = "<img src=x>\u202e"
PLACE = ("<lgt:OtherContent><civicAddress><A3>Hull</A3><RD>Mill</RD><STS>Lane</STS><HNO>4</HNO>"
         "</civicAddress></lgt:OtherContent>")


def at(seconds):
    return f"2026-03-01T10:00:{seconds:06.3f}Z"


def sip(start, via, sequence="1 INVITE", tag="a"):
    line = f"SIP/2.0 {start}" if start[0].isdigit() else f"{start} urn:service:sos SIP/2.0"
    return (f"{line}\r\n{via}\r\nFrom: <sip:+15550147@carrier.example>;tag={tag}\r\n"
            f"To: <urn:service:sos>\r\nCall-ID: one\r\nCSeq: {sequence}\r\n\r\n")


def arrows(page):
    page.find(".arrow")
    return [handle.get_attribute("aria-label") for handle in page.all(".arrow button")]


def test_summary_leads_and_costs_one_access_record(page, logger):
    rest, call = Rest(logger), new_call()
    fields = {"callId": call, "agencyId": "psap.example", "elementId": "chfe.psap.example"}
    rest.log("CallStart", timestamp=at(0), direction="incoming", **fields)
    rest.log("CallSignalingMessage", timestamp=at(0.1), direction="incoming",
             text=sip("INVITE", "Via: SIP/2.0/TCP carrier.example"), **fields)
    logger.log("LocationResponse", PLACE, call=call, time=at(1))
    rest.log("CallStateChange", timestamp=at(4.11), state="callAnswered", direction="incoming",
             agencyAgentId="ann@psap.example", agencyPositionId=HOSTILE, **fields)
    rest.log("CallEnd", timestamp=at(50), direction="incoming", **fields)
    before = logger.get("/healthz").json()["lastNumber"]
    page.visit(f"call/{call}")
    page.find("h1", "call from +15550147")
    assert page.texts(".facts .value") == [
        "+15550147", "4 Mill Lane, Hull", "ann@psap.example", "4.2 s", "50 s"]
    page.find(".facts", "position <img src=x>[U+202E]")
    page.find(".sentence", "Answered by ann@psap.example at position <img src=x>")
    assert page.all("main img") == []
    assert logger.get("/healthz").json()["lastNumber"] - before <= 2
    assert accessibility_faults(page) == []


def test_note_of_every_event_of_a_sender_is_shown_once(page, logger):
    call = new_call()
    for second, zone in enumerate(["Z", "Z", ""]):
        logger.log("CallProcess", call=call, sender=None, time=f"2026-03-01T10:00:0{second}{zone}")
    logger.log("EndCall", call=call, time=at(9))
    page.visit(f"call/{call}")
    page.find(".sender-notes", "All 3 events of psap.example")
    [note] = page.texts(".sender-notes li")
    assert "no ElementId" in note
    assert [text for text in page.texts(".event .noted") if "note" in text] == ["1 note"]


def test_ladder_joins_the_two_ends_of_a_hop_although_a_clock_is_behind(page, logger):
    call = new_call()
    outer = "Via: SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK1"
    inner = "Via: SIP/2.0/TCP 192.0.2.2;branch=z9hG4bK2, " + outer[5:]
    respelt = "v: SIP / 2.0 / TCP 192.0.2.2 ; received=192.0.2.9; BRANCH = z9hG4bK2\r\n" + outer
    records = [
        ("bcf", 10.0, "incoming", sip("INVITE", outer)),
        ("bcf", 10.1, "outgoing", sip("INVITE", inner)),
        ("bcf", 10.2, "outgoing", sip("INVITE", inner)),
        ("chfe", 5.3, "incoming", sip("INVITE", respelt)),
        ("chfe", 5.4, "outgoing", sip(f"486 {HOSTILE}", respelt)),
        ("bcf", 10.5, "incoming", sip(f"486 {HOSTILE}", inner)),
        ("bcf", 10.6, "outgoing", sip("486 Busy Here", outer)),
        ("bcf", 10.7, None, sip("OPTIONS", outer, "2 OPTIONS")),
        ("bcf", 10.8, "incoming", "GET / HTTP/1.1\r\nHost: a\r\n\r\n"),
    ]
    ids = [logger.log("CallSignalingMessage", call=call, sender=sender, time=at(second),
                      direction=direction, text=text)
           for sender, second, direction, text in records]
    page.visit(f"call/{call}?tab=signalling")
    assert arrows(page) == [
        "INVITE, from 192.0.2.1 to bcf",
        "INVITE, from bcf to chfe",
        "INVITE (again), from bcf to chfe",
        "486 <img src=x>[U+202E] (INVITE), from chfe to bcf",
        "486 Busy Here (INVITE), from bcf to 192.0.2.1",
        "OPTIONS (no direction), logged by bcf"]
    assert page.texts(".parties bdi:first-child") == ["192.0.2.1", "bcf", "chfe"]
    page.find(".arrow button").send_keys(Keys.ARROW_DOWN)
    page.press(Keys.ENTER)
    page.find(".opened .record", ids[1])
    page.click(".opened button", "As received by chfe")
    page.find(".opened .record", ids[3])
    assert page.all("main img") == []
    assert accessibility_faults(page) == []


def test_ladder_does_not_guess_a_hop_that_no_via_shows(page, logger):
    call = new_call()
    for second, (sender, direction) in enumerate(
            [("bcf", "incoming"), ("bcf", "outgoing"), ("esrp", "incoming"), ("esrp", "outgoing")]):
        logger.log("CallSignalingMessage", element("lgt:Protocol", "sip"), call=call, sender=sender,
                   time=at(second), direction=direction, text=sip("INVITE", "Max-Forwards: 9"))
    page.visit(f"call/{call}?tab=signalling")
    assert arrows(page) == ["INVITE, from Caller’s side to bcf", "INVITE, from bcf to esrp",
                            "INVITE, from esrp to Called side"]


def random_dialog(chance):
    """The records of a chain of proxies with wrong clocks, and the hops that they show."""
    elements = [f"e{n}" for n in range(chance.randint(2, 6))]
    skews = {name: chance.uniform(-100, 100) for name in elements}
    hops = list(zip(elements, elements[1:]))
    steps = [("INVITE", "1 INVITE", "a", hops)]
    steps += [(status, "1 INVITE", "a", [hop[::-1] for hop in hops[::-1]])
              for status in ("180 Ringing", "200 OK")]
    steps += [("BYE", "1 BYE", "b", [hop[::-1] for hop in hops[::-1]]),
              ("200 OK", "1 BYE", "b", hops)]
    records, expected = [], []
    for start, sequence, tag, path in steps:
        for ends in path:
            expected.append([start, *ends])
            for name, direction in zip(ends, ("outgoing", "incoming")):
                records.append((len(records) + skews[name], {"elementId": name, "sip": {
                    "status" if start[0].isdigit() else "method": start, "sequence": sequence,
                    "fromTag": tag, "via": "h", "branch": min(ends), "direction": direction}}))
    return [record for _, record in sorted(records, key=lambda pair: pair[0])], elements, expected


def test_ladder_of_any_chain_has_each_hop_once_and_in_order(page):
    chance = random.Random(18)
    dialogs = [random_dialog(chance) for _ in range(200)]
    page.visit("nowhere")
    drawn = page.driver.execute_async_script("""
        const [dialogs, done] = arguments;
        import('./console/subject/arrows.js').then(({arrowsOf}) => done(dialogs.map(arrowsOf).map(
          ({arrows, parties}) => [parties.map(party => party.title), arrows.map(
            ({first: {sip}, from, to}) => [sip.method || sip.status, from.title, to.title])])));
        """, [records for records, _, _ in dialogs])
    for (columns, hops), (_, elements, expected) in zip(drawn, dialogs, strict=True):
        assert columns == elements
        for name in elements:
            assert [hop for hop in hops if name in hop] == [hop for hop in expected if name in hop]

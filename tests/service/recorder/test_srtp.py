"""SRTP with keys in the SDP: suites, session parameters, MKI, and changes of key."""
import base64
import hmac
import re
import subprocess

import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, aead, algorithms, modes

from helpers.siprec_client import finish, linear, noise, rtp, sdp

SUITES = {"AES_CM_128_HMAC_SHA1_80": (16, 14, 10), "AES_CM_128_HMAC_SHA1_32": (16, 14, 4),
          "AES_256_CM_HMAC_SHA1_80": (32, 14, 10), "AES_256_CM_HMAC_SHA1_32": (32, 14, 4),
          "AEAD_AES_128_GCM": (16, 12, 0), "AEAD_AES_256_GCM": (32, 12, 0)}
USUAL = "AES_CM_128_HMAC_SHA1_80"


def xor(left, right):
    return bytes(a ^ b for a, b in zip(left, right))


def encrypt(key, nonce, clear):
    return Cipher(algorithms.AES(key), modes.CTR(nonce + bytes(2))).encryptor().update(clear)


class Key:
    """Makes SRTP by RFC 3711, or with no HMAC tag by RFC 7714."""

    def __init__(self, seed, suite=USUAL, mki=b"", parameter=""):
        key_bytes, salt_bytes, self.tag_bytes = SUITES[suite]
        self.key, self.salt = noise(seed, key_bytes), noise(-seed - 1, salt_bytes)
        self.suite, self.mki, self.parameter = suite, mki, parameter
        self.text = "inline:" + base64.b64encode(self.key + self.salt).decode() + (
            f"|2^20|{int.from_bytes(mki, 'big')}:{len(mki)}" if mki else "")

    def offer(self, *more):
        keys = ";".join(each.text for each in (self, *more))
        return sdp(f"m=audio 9 RTP/SAVP 0\r\na=crypto:1 {self.suite} {keys} {self.parameter}\r\n")

    def derive(self, label, size):
        nonce = xor(self.salt.ljust(14, b"\0"), bytes(7) + bytes([label]) + bytes(6))
        return encrypt(self.key, nonce, bytes(size))

    def protect(self, packet, index):
        head, payload, size = packet[:12], packet[12:], len(self.salt)
        nonce = xor(self.derive(2, size), (head[8:] + index.to_bytes(6, "big")).rjust(size, b"\0"))
        key = self.derive(0, len(self.key))
        if not self.tag_bytes:
            return head + aead.AESGCM(key).encrypt(nonce, payload, head) + self.mki
        sealed = packet if self.parameter == "UNENCRYPTED_SRTP" else (
            head + encrypt(key, nonce, payload))
        tag = hmac.digest(self.derive(1, 20), sealed + (index >> 16).to_bytes(4, "big"), "sha1")
        return sealed + self.mki + tag[:self.tag_bytes * (self.parameter != "UNAUTHENTICATED_SRTP")]

    def send(self, session, *indexes, timestamp=0, ssrc=7):
        """Returns the packets before encryption."""
        packets = [rtp(n, timestamp + 160 * n, noise(n, 160), ssrc=ssrc) for n in indexes]
        for index, packet in zip(indexes, packets):
            session.packet(self.protect(packet, index))
        return packets


def assert_kept(logger, session, sent):
    [end] = finish(logger, session)["EndRecMedia"]
    assert end.packets() == sent and end["Outcome"] == "recorded"


@pytest.mark.parametrize("suite", SUITES)
def test_each_suite_through_a_wrap(logger, session, suite):
    key = Key(1, suite)
    [answered] = re.findall(rf"a=crypto:1 {suite} inline:(\S+)", session.ask("INVITE", key.offer()))
    assert len(base64.b64decode(answered)) == len(key.key + key.salt)
    assert_kept(logger, session, key.send(session, 65534, 65535, 65536, 65537))


@pytest.mark.parametrize("parameter, is_repeated", [
    ("UNENCRYPTED_SRTCP", True), ("UNENCRYPTED_SRTP", True), ("UNAUTHENTICATED_SRTP", True),
    ("WSH=128", False), ("FEC_ORDER=FEC_SRTP", False), ("-VENDOR=1", False)])
def test_session_parameters(logger, session, parameter, is_repeated):
    key = Key(1, parameter=parameter)
    assert (parameter in session.ask("INVITE", key.offer())) == is_repeated
    assert_kept(logger, session, key.send(session, 1, 2))


@pytest.mark.parametrize("suite, size", [(USUAL, 1), (USUAL, 4), (USUAL, 32),
                                         ("AEAD_AES_128_GCM", 4)])
def test_the_mki_chooses_among_keys(logger, session, suite, size):
    first, second = (Key(n, suite, mki=bytes([n]) * size) for n in (1, 2))
    session.ask("INVITE", first.offer(second))
    assert_kept(logger, session, first.send(session, 65535) + second.send(session, 65536, 65537)
                + first.send(session, 65538) + second.send(session, 5, ssrc=8))


@pytest.mark.parametrize("before, after", [
    ([65535, 65536], [65538, 65539]),  # the rollover counter goes on
    ([65535, 65536], [2, 3]),  # it is set back
    ([65533, 65534], [65536, 65537]),  # the wrap comes with the new key
    ([65535, 65536, 95000, 125000], [125002, 131072, 131073])])
def test_new_key_after_a_wrap(logger, session, before, after):
    old, new = Key(1), Key(2)
    answer = session.ask("INVITE", old.offer())
    sent = old.send(session, *before)
    assert session.ask("INVITE", new.offer()).split("v=0")[1] == answer.split("v=0")[1]
    sent += new.send(session, after[0]) + old.send(session, before[-1] + 1)
    assert_kept(logger, session, sent + new.send(session, *after[1:]))


def test_packets_that_overtake_their_key_are_kept(logger, session):
    old, new = Key(1), Key(2)
    session.ask("INVITE", old.offer())
    sent = old.send(session, 65535, 65536) + new.send(session, 65537, 65538)
    session.ask("INVITE", new.offer())
    assert_kept(logger, session, sent + new.send(session, 65539))


def test_only_the_latest_packets_wait_for_their_key(logger, session):
    session.ask("INVITE", Key(1).offer())
    sent = Key(2).send(session, *range(60))
    Key(3).send(session, 60)
    for _ in range(2):
        session.ask("INVITE", Key(2).offer())
    [end] = finish(logger, session)["EndRecMedia"]
    assert end.packets() == sent[11:] and end["Discarded"] == "12"
    assert end["Reason"] == "12 packets could not be decrypted"


def test_rollover_counter_outlasts_keys_that_are_never_used(logger, session):
    session.ask("INVITE", Key(1).offer())
    sent = Key(1).send(session, 65535, 65536, 95000, 125000, 131072)
    for seed in 2, 3, 4:
        session.ask("INVITE", Key(seed).offer())
    assert_kept(logger, session, sent + Key(4).send(session, 131073, 131074))


def test_a_client_that_only_offers_srtp_may_send_without_it(logger, session):
    key, clear = Key(1), rtp(1, 0, noise(1, 160))
    session.ask("INVITE", key.offer().replace("SAVP", "AVP"))
    session.packet(clear)
    sent = key.send(session, 2)
    session.packet(rtp(3, 480, noise(3, 160)))
    [end] = finish(logger, session)["EndRecMedia"]
    assert end.packets() == [clear, *sent] and end["Outcome"] == "incomplete"


def test_new_sound_under_a_used_number_and_timestamp_is_reported(logger, session):
    session.ask("INVITE", Key(1).offer())
    for seed in 1, 1, 2:
        session.packet(Key(1).protect(rtp(1, 0, noise(seed, 160)), 1))
    [end] = finish(logger, session)["EndRecMedia"]
    assert (end["Outcome"], end["Duplicates"], end["Discarded"]) == ("incomplete", "1", "1")


def test_numbering_may_jump_and_may_start_again_after_an_offer(logger, session):
    key = Key(1)
    session.ask("INVITE", key.offer())
    sent = key.send(session, 60000, 60001, 110000, 110001)
    session.ask("INVITE", key.offer())
    assert_kept(logger, session, sent + key.send(session, 7, 8))


def test_what_cannot_be_decrypted_is_reported(logger, session):
    key = Key(1)
    session.ask("INVITE", key.offer())
    sent = key.send(session, 1, 2)
    key.send(session, 2)
    key.send(session, 1, timestamp=999)
    Key(2).send(session, 3, 4)
    [end] = finish(logger, session)["EndRecMedia"]
    assert end.packets() == sent
    assert (end["Outcome"], end["Duplicates"], end["Discarded"]) == ("incomplete", "1", "3")
    assert "2 packets could not be decrypted, and 1 packet used an SRTP" in end["Reason"]


def test_srtp_from_ffmpeg(logger, session):
    key = base64.b64encode(noise(5, 30)).decode()
    offer = sdp(f"m=audio 9 RTP/SAVP 0\r\na=crypto:1 F8_128_HMAC_SHA1_80 inline:{key}\r\n"
                f"a=crypto:2 AES_CM_128_HMAC_SHA1_80 inline:{key}|2^31\r\n")
    answer = session.ask("INVITE", offer)
    assert "a=crypto:2 AES_CM_128_HMAC_SHA1_80 inline:" in answer and key not in answer
    assert answer.split("v=0")[1] == session.ask("INVITE", offer).split("v=0")[1]
    session.play(noise(6, 160))
    subprocess.run(
        ["ffmpeg", "-v", "error", "-f", "mulaw", "-ar", "8000", "-i", "-", "-c", "copy", "-f",
         "rtp", "-srtp_out_suite", "AES_CM_128_HMAC_SHA1_80", "-srtp_out_params", key,
         f"srtp://127.0.0.1:{session.media_ports[0]}?pkt_size=400"],
        input=noise(7, 4000), stdout=subprocess.DEVNULL, check=True, timeout=60)
    logged = finish(logger, session)
    [end] = logged["EndRecMedia"]
    assert linear(end.sound()) == linear(noise(7, 4000))
    assert end["Discarded"] == "1" and end["SenderStart"]
    assert key not in logged["StartRecMedia"][0]["Sdp"]

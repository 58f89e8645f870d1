<?xml version="1.0" encoding="UTF-8"?>
<!-- For sipp: one call, which plays sound.alaw from the current folder. Give it -key call ID. -->
<scenario name="SIPREC call">
  <send retrans="500"><![CDATA[
    INVITE sip:srs@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:src@[local_ip]:[local_port]>;tag=[call_number]
    To: <sip:srs@[remote_ip]:[remote_port]>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:src@[local_ip]:[local_port]>;+sip.src
    Max-Forwards: 70
    Require: siprec
    Call-Info: <[call]>;purpose=emergency-CallId
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=src 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [rtpstream_audio_port] RTP/AVP 8
    a=sendonly
    a=label:caller

    --part
    Content-Type: application/rs-metadata+xml
    Content-Disposition: recording-session

    <recording xmlns="urn:ietf:params:xml:ns:recording:1"><datamode>complete</datamode></recording>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"/>
  <send><![CDATA[
    ACK sip:srs@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:src@[local_ip]:[local_port]>;tag=[call_number]
    To: <sip:srs@[remote_ip]:[remote_port]>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  <nop><action><exec rtp_stream="sound.alaw,1,8"/></action></nop>
  <!-- The test stops the recorder once it has all the sound. -->
  <recv request="BYE"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
</scenario>

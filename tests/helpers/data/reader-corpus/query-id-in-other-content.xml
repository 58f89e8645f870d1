<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"
  xmlns:lex="urn:nena:xml:ns:LoggingExchange:2.0" xmlns:lgt="urn:nena:xml:ns:LoggingDataTypes:2.0"
  xmlns:cd="urn:nena:xml:ns:CodeList:2.0"><s:Body><lex:LogEventMessageRequest>
  <lgt:LogEventTimestamp>2026-03-01T10:00:01Z</lgt:LogEventTimestamp>
  <lgt:AgencyId>psap.example</lgt:AgencyId><lgt:ElementId>esrp.example</lgt:ElementId>
  <cd:EventValuesCode>LocationResponse</cd:EventValuesCode>
  <lgt:LocationResponse><lgt:OtherContent>
    <lgt:ResponseId>urn:emergency:uid:queryid:corpus1</lgt:ResponseId>
  </lgt:OtherContent></lgt:LocationResponse>
</lex:LogEventMessageRequest></s:Body></s:Envelope>

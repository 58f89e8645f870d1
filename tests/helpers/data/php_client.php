<?php
// Usage: php php_client.php WSDL CALL. Logs an event in each way, and prints what comes back.
[, $wsdl, $call] = $argv;
$wsa = 'http://www.w3.org/2005/08/addressing';
$wsse = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd';
$field = fn($name, $value) => new SoapVar(
    $value, is_array($value) ? SOAP_ENC_OBJECT : XSD_STRING, null, null, $name, $wsse);
$token = $field('UsernameToken', [$field('Username', 'chfe'), $field('Password', 'Tr0ub4dor')]);

foreach ([[SOAP_1_1, SOAP_COMPRESSION_GZIP], [SOAP_1_2, SOAP_COMPRESSION_DEFLATE]] as [$soap, $how]) {
    $client = new SoapClient($wsdl, [
        'soap_version' => $soap,
        'compression' => SOAP_COMPRESSION_ACCEPT | $how | 5,
        'cache_wsdl' => WSDL_CACHE_NONE,
    ]);
    $headers = [new SoapHeader($wsa, 'Action', 'LogEvent', true),
                new SoapHeader($wsa, 'MessageID', "urn:php:$soap")];
    $secured = [...$headers, new SoapHeader($wsse, 'Security', $field('Security', [$token]), true)];
    foreach ([$headers, $secured] as $sent) {
        $logged = $client->__soapCall('LogEvent', [[
            'LogEventTimestamp' => '2026-03-01T10:00:00Z',
            'CallIdURN' => $call,
            'EventValuesCode' => 'SIPMessage',
            'SIPMessage' => ['Text' => "\x02Fire \u{1F525}"],
        ]], null, $sent, $received);
        $found = $client->RetrieveLogEvent(['LogIdURN' => $logged->LogIdURN]);
        echo $logged->LogIdURN, ' ', $received['RelatesTo'], ' ',
            $found->LogEventData->SIPMessage->Text, "\n";
    }
}

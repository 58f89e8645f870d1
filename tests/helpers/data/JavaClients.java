// Usage: JavaClients WSDL ENDPOINT CALL. Logs events with JAX-WS and Axis, and prints their log ids.
import java.net.URL;
import java.util.List;
import java.util.Map;
import javax.jws.WebMethod;
import javax.jws.WebParam;
import javax.jws.WebResult;
import javax.jws.WebService;
import javax.jws.soap.SOAPBinding;
import javax.xml.bind.annotation.XmlElement;
import javax.xml.namespace.QName;
import javax.xml.ws.BindingProvider;
import javax.xml.ws.Service;
import javax.xml.ws.WebServiceFeature;
import javax.xml.ws.handler.MessageContext;
import javax.xml.ws.soap.AddressingFeature;
import javax.xml.ws.soap.MTOMFeature;
import org.apache.axis.client.Call;
import org.apache.axis.message.SOAPBodyElement;

public class JavaClients {
    static final String WSDL = "urn:nena:xml:ns:LoggingExternalWSDL:2.0";
    static final String LEX = "urn:nena:xml:ns:LoggingExchange:2.0";
    static final String LGT = "urn:nena:xml:ns:LoggingDataTypes:2.0";
    static final String TEXT = "Fire \uD83D\uDD25";
    static final String TIME = "2026-03-01T10:00:00Z";

    // Bytes, so that JAX-WS sends the text as an attachment.
    public static class Body {
        @XmlElement(namespace = LGT) public byte[] Text;
    }

    public static class Event {
        @XmlElement(namespace = LGT) public String LogEventTimestamp = TIME;
        @XmlElement(namespace = LGT) public String CallIdURN;
        @XmlElement(namespace = LGT) public Body SIPMessage = new Body();
    }

    public static class Result {
        @XmlElement(namespace = LGT) public String LogIdURN;
    }

    @WebService(name = "Logging", targetNamespace = WSDL)
    @SOAPBinding(parameterStyle = SOAPBinding.ParameterStyle.BARE)
    public interface Logging {
        @WebMethod(operationName = "LogEvent", action = "LogEvent")
        @WebResult(name = "LogEventMessageResponse", targetNamespace = LEX, partName = "body")
        Result logEvent(@WebParam(name = "LogEventMessageRequest", targetNamespace = LEX,
                                  partName = "body") Event event);
    }

    // With addressing required, JAX-WS checks the reply's Action against the WSDL.
    static String jaxWs(Service service, String port, WebServiceFeature addressing, String call)
            throws Exception {
        Logging logging = service.getPort(new QName(WSDL, port), Logging.class,
                                          new MTOMFeature(true, 0), addressing);
        ((BindingProvider) logging).getRequestContext().put(
            MessageContext.HTTP_REQUEST_HEADERS, Map.of("Content-Encoding", List.of("gzip")));
        Event event = new Event();
        event.CallIdURN = call;
        event.SIPMessage.Text = TEXT.getBytes("UTF-8");
        return logging.logEvent(event).LogIdURN;
    }

    static String axis(String endpoint, String callId) throws Exception {
        SOAPBodyElement event = new SOAPBodyElement(new QName(LEX, "LogEventMessageRequest"));
        event.addChildElement("LogEventTimestamp").addTextNode(TIME);
        event.addChildElement("CallIdURN").addTextNode(callId);
        event.addChildElement("SIPMessage").addChildElement("Text").addTextNode(TEXT);
        List<?> reply = (List<?>) new Call(endpoint).invoke(new Object[] {event});
        return ((SOAPBodyElement) reply.get(0)).getAsDOM().getFirstChild().getTextContent();
    }

    public static void main(String[] arguments) throws Exception {
        Service service = Service.create(new URL(arguments[0]), new QName(WSDL, "LoggingService"));
        for (String port : List.of("LoggingSoap", "LoggingSoap12"))
            System.out.println(jaxWs(service, port, new AddressingFeature(true, true), arguments[2]));
        System.out.println(axis(arguments[1], arguments[2]));
    }
}

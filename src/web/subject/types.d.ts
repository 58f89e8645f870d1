interface SipMessage {
  method?: string; status?: string; callId?: string; sequence?: string; via?: string;
  branch?: string; fromTag?: string; toTag?: string; direction?: string; peer?: string;
}

type SipEvent = TimelineEvent & Required<Pick<TimelineEvent, 'sip' | 'logId'>>;

/** A column of the ladder. `note` says what else is known of it. */
interface Party { key: string; title: string; note: string; isLogging: boolean }

/** One message on one hop. `from` and `to` are the same if no direction was logged. */
interface Arrow {
  first: SipEvent; sent?: SipEvent; received?: SipEvent; from: Party; to: Party;
  isForward: boolean; isRepeat: boolean;
}

interface CallSummary {
  medium: string | null; caller: string | null; address: string | null; agency: string | null;
  agent: string | null; position: string | null; answerSeconds: number | null;
  durationSeconds: number | null; outcome: string; recording: string | null; transferred: boolean;
  start: string; answered: string | null; end: string | null;
}

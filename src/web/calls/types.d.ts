// The responses of /api/calls and /api/calls/live.

interface Call {
  callId: string; incidentIds: string[]; start: string; answered: string | null; end: string | null;
  medium: string; caller: string | null; address: string | null; agency: string | null;
  agent: string | null; position: string | null; answerSeconds: number | null;
  durationSeconds: number | null; outcome: string; hasRecording: boolean; recording: string | null;
  transferred: boolean;
}

interface CallPage { calls: Call[]; next: string | null; live: string; pendingRecords: number }

interface CallChanges {
  calls: Call[]; removed: string[]; live: string; reload: boolean; pendingRecords: number;
}

/** Where a reader is in the list: the rows scrolled past, if any, and the row with the focus. */
interface ListPlace { rowsAbove: number | null; current: string; hasFocus: boolean }

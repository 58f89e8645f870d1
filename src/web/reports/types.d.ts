// The types of the call report (docs/reference/call-reports.md), and of the part of Chart.js in use.

interface CallFigures {
  calls: number; answered: number; abandoned: number; transferred: number; timed: number;
  within: Record<string, number>; agencies: string[];
  medianAnswerSeconds: number | null; longestAnswerSeconds: number | null;
}

interface CallGroup extends CallFigures { key: string | null; start?: string; end?: string }

interface CallReport { total: CallFigures; groups: CallGroup[]; pendingRecords: number }

/** `terms` are the parameters of the call list for its calls. */
interface ReportRow {
  label: string; figures: CallFigures; terms: Record<string, string>;
  /** Shown after the label. */
  note?: string;
  /** Its label on a chart's axis, in lines. */
  tick?: string[];
}

interface ChartItem { datasetIndex: number; index: number }

declare class Chart {
  constructor(canvas: HTMLCanvasElement, configuration: object);
  resize(width?: number, height?: number): void;
  update(): void;
  destroy(): void;
}

const WIDTH = 60;
const MARKS = { running: '━', held: '┄', done: '●', dropped: '×' };

type Kind = keyof typeof MARKS;

export const LEGEND = `${MARKS.running} running   ${MARKS.held} held for order   ${MARKS.done} delivered   ${MARKS.dropped} dropped or refused`;

/** Notes what happens when, by row, and draws it as text. */
export class Timeline {
  readonly #start = performance.now();
  readonly #rows = new Map<string, { kind: Kind; from: number; to: number }[]>();

  get now(): number {
    return performance.now() - this.#start;
  }

  get duration(): number {
    return [...this.#rows.values()].flat().reduce((latest, { to }) => Math.max(latest, to), 0);
  }

  /** Times a piece of work. */
  async track<T>(row: string, work: () => Promise<T>): Promise<T> {
    const spans = this.#spansOf(row);
    const from = this.now;
    try {
      return await work();
    } finally {
      spans.push({ kind: 'running', from, to: this.now });
    }
  }

  mark(row: string, kind: 'done' | 'dropped' = 'done'): void {
    this.#spansOf(row).push({ kind, from: this.now, to: this.now });
  }

  /** Marks a delivery, and the time since the row's work ended as held. */
  deliver(row: string): void {
    const spans = this.#spansOf(row);
    spans.push({ kind: 'held', from: spans.at(-1)?.to ?? this.now, to: this.now });
    this.mark(row);
  }

  draw(duration: number): string[] {
    const column = (time: number): number => Math.min(WIDTH - 1, Math.floor((time / duration) * WIDTH));
    return [...this.#rows].map(([row, spans]) => {
      const cells = new Array<string>(WIDTH).fill(' ');
      for (const layer of ['held', 'running', 'done', 'dropped']) {
        for (const { kind, from, to } of spans)
          if (kind === layer) cells.fill(MARKS[kind], column(from), column(to) + 1);
      }
      return `${row.padStart(12)} │${cells.join('')}│`;
    });
  }

  #spansOf(row: string): { kind: Kind; from: number; to: number }[] {
    const spans = this.#rows.get(row) ?? [];
    this.#rows.set(row, spans);
    return spans;
  }
}

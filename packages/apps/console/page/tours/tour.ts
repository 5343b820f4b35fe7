/** A tour is data: statements for two connections, what to say after them, and which live pictures stand beside. */

export interface Statement {
  readonly on: 'A' | 'B';
  readonly sql: string;
  /** It is meant to block, and the tour goes on meanwhile. */
  readonly waits?: true;
  /** The SQLSTATE that it is meant to fail with. */
  readonly fails?: string;
}

export interface Step {
  readonly title: string;
  /** Done before the statements. */
  readonly fault?: 'kill all' | 'restart all';
  readonly run: readonly Statement[];
  /** Shown once they have run. Backticks mark code. */
  readonly text: string;
}

export type Picture =
  | { readonly kind: 'heap'; readonly table: string; readonly viewers: readonly Statement['on'][] }
  | { readonly kind: 'maps'; readonly table: string }
  | { readonly kind: 'tree'; readonly index: string }
  | { readonly kind: 'wal'; readonly title: string; readonly types: RegExp }
  | { readonly kind: 'waits' | 'cluster' };

export interface Tour {
  readonly title: string;
  readonly summary: string;
  readonly pictures: readonly Picture[];
  readonly steps: readonly Step[];
}

export function needsFaults({ steps }: Tour): boolean {
  return steps.some(({ fault }) => fault);
}

/** Autovacuum would tidy up what a tour wants to show. */
export function createTable(name: string, columns: string): Statement {
  return { on: 'A', sql: `CREATE TABLE ${name} (${columns})\nWITH (autovacuum_enabled = off);` };
}

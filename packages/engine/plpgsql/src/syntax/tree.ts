/** A parsed routine. Only what steers control has a shape here: every other statement is a function that does it. */
import type { Task } from '@quintet/runtime';
import type { Call } from '../runtime/call.ts';
import type { Formula } from '../sql/formula.ts';
import type { Label, Variable } from './names.ts';

export type Action = (call: Call) => Task<void> | void;

/** A loop that is under way. */
export interface Iteration {
  /** Gives the loop's variables their next values, if there are any. */
  advance(): Task<boolean>;
  close?(): void;
}

export interface Branch {
  readonly condition: Formula;
  readonly body: readonly Statement[];
}

export interface Handler {
  catches(sqlState: string): boolean;
  readonly body: readonly Statement[];
}

export interface Block {
  readonly kind: 'block';
  readonly label?: Label;
  /** They run outside the reach of the block's own handlers. */
  readonly declarations: readonly Statement[];
  readonly body: readonly Statement[];
  readonly exceptions?: { readonly state: Variable; readonly message: Variable; readonly handlers: readonly Handler[] };
}

export interface Counting {
  readonly kind: 'counting';
  readonly variable: Variable;
  readonly reverse: boolean;
  readonly bounds: readonly [from: Formula, to: Formula, step: Formula];
}

export type Repetition =
  | { readonly kind: 'while'; readonly condition?: Formula }
  | { readonly kind: 'iterating'; start(call: Call): Task<Iteration> }
  | Counting;

export type Step =
  | Block
  | { readonly kind: 'if'; readonly branches: readonly Branch[]; readonly otherwise: readonly Statement[] }
  | {
      readonly kind: 'loop';
      readonly label: Label;
      readonly repetition: Repetition;
      readonly body: readonly Statement[];
    }
  | { readonly kind: 'exit' | 'continue'; readonly label: Label; readonly condition?: Formula }
  | { readonly kind: 'assignment'; readonly variable: Variable; readonly value: Formula }
  | { readonly kind: 'return'; readonly value?: Formula }
  | { readonly kind: 'action'; readonly run: Action };

/** Where a statement stands, for the context of its errors: `line 3 at RAISE`. */
export type Statement = Step & { readonly place: string };

/** A step, and what PostgreSQL calls that kind of statement. */
export type Titled = Step & { readonly title: string };

export function action(title: string, run: Action): Titled {
  return { kind: 'action', title, run };
}

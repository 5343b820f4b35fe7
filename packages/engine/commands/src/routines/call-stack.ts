/** The routines that one session is in the middle of. */
import { onFreshStack, SqlError, type Task, withTrampoline } from '@quintet/runtime';
import type { SessionContext } from '../session/session-context.ts';
import type { RoutineHost } from './routine-host.ts';

/** PostgreSQL's default stack holds fewer than this. */
const MAX_DEPTH = 3000;
/** A level takes a dozen of JavaScript's frames, and some of those are large. */
const LEVELS_PER_STACK = 24;
const CALLS_BETWEEN_CLOCK_READS = 32;

export class CallStack {
  readonly frames: RoutineHost[] = [];
  #calls = 0;
  #unnamedCursors = 0;
  readonly #annotated = new WeakSet<SqlError>();

  constructor(readonly session: () => SessionContext) {}

  /** As an error's CONTEXT shows it, innermost first. */
  get context(): string {
    return this.frames
      .map((frame) => frame.place)
      .reverse()
      .join('\n');
  }

  /** The innermost routine that an error passes through says where it came from, once for all. */
  annotate(error: unknown): void {
    if (!(error instanceof SqlError) || this.#annotated.has(error)) return;
    this.#annotated.add(error);
    error.fields.where = error.fields.where ? `${error.fields.where}\n${this.context}` : this.context;
    // It would point into the routine's text, and the client would take it for a place in its own.
    delete error.fields.position;
  }

  newCursorName(): string {
    return `<unnamed portal ${++this.#unnamedCursors}>`;
  }

  *run<T>(host: RoutineHost, body: Task<T>): Task<T> {
    const depth = this.frames.length;
    if (depth === MAX_DEPTH) {
      throw new SqlError('statement_too_complex', 'stack depth limit exceeded', {
        hint: `Functions may call each other ${MAX_DEPTH} levels deep.`,
      });
    }
    this.frames.push(host);
    try {
      if (++this.#calls % CALLS_BETWEEN_CLOCK_READS === 0 && host.env.slice.expired) yield* host.pause();
      if (depth === 0 || depth % LEVELS_PER_STACK !== 0) return yield* body;
      return yield* depth === LEVELS_PER_STACK ? withTrampoline(body) : onFreshStack(body);
    } catch (error) {
      this.annotate(error);
      throw error;
    } finally {
      this.frames.length = depth;
      host.close();
    }
  }
}

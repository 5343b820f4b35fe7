/**
 * A sequence's counter. It lives here, not on its page, so drawing a value never waits.
 *
 * The page and the WAL hold a value some way ahead, from which counting resumes after a crash: that skips some values,
 * but never repeats one. A clean stop logs the exact value.
 */
import { type Transaction, retrying } from '@quintet/concurrency';
import { type Page, PAGE_SIZE, pageOver, type SequenceState, readSequencePage, sequenceRecord } from '@quintet/format';
import { INVALID_LSN, INVALID_XID, SqlError, type Task, type Xid, assert } from '@quintet/runtime';
import { type Int8, toInt8 } from '@quintet/types';
import type { RelationFile } from './cache/relation-file.ts';

export interface SequenceOptions {
  readonly name: string;
  readonly increment: bigint;
  readonly min: bigint;
  readonly max: bigint;
  readonly cycle: boolean;
}

const VALUES_LOGGED_AHEAD = 32n;

export class Sequence {
  #state: SequenceState | undefined;
  #loggedLsn = INVALID_LSN;

  constructor(readonly file: RelationFile) {}

  get loaded(): boolean {
    return this.#state !== undefined;
  }

  get state(): Readonly<SequenceState> {
    assert(this.#state, 'a sequence is loaded before it is used');
    return this.#state;
  }

  *create(transaction: Transaction, lastValue: bigint, isCalled = false): Task<void> {
    yield* this.file.create(transaction);
    this.set(transaction, lastValue, isCalled);
    this.file.saveInitPage(transaction.xid);
  }

  drop(transaction: Transaction): Task<void> {
    return this.file.drop(transaction);
  }

  /** Asks for the page that `load` will need. */
  prefetch(): void {
    this.file.main.assumeSize(1);
    this.file.main.prefetch(0, 1);
  }

  /** One that `wasReset` is read from its init fork, since the page that was copied from there may be lost again. */
  load(wasReset = false): Task<void> {
    return retrying(() => {
      const { main, init, files, cache } = this.file;
      this.#state ??= readSequencePage(
        (files.unlogged && (wasReset || cache.cluster.isReplaying) ? init : main).page(0),
      );
    });
  }

  /** For a frontend that only reads. The record holds the whole page. */
  replay(redo: (page: Page) => void): void {
    const page = pageOver(Buffer.alloc(PAGE_SIZE));
    redo(page);
    this.#state = readSequencePage(page);
  }

  next(transaction: Transaction, options: SequenceOptions): Int8 {
    const { lastValue, isCalled, logCount } = this.state;
    const value = isCalled ? successor(lastValue, options) : lastValue;
    let covered = logCount - 1;
    if (covered < 0) {
      const { increment, min, max } = options;
      const stepsLeft = ((increment > 0n ? max : min) - value) / increment;
      const steps = stepsLeft < VALUES_LOGGED_AHEAD ? stepsLeft : VALUES_LOGGED_AHEAD;
      this.#log(transaction.xid, value + steps * increment, true);
      covered = Number(steps);
    }
    this.#state = { lastValue: value, isCalled: true, logCount: covered };
    // Even if another transaction logged it, the value must not be handed out again once this one has committed.
    transaction.dependOn(this.#loggedLsn);
    return toInt8(value);
  }

  set(transaction: Transaction, lastValue: bigint, isCalled: boolean): void {
    this.#log(transaction.xid, lastValue, isCalled);
    this.#state = { lastValue, isCalled, logCount: 0 };
    transaction.dependOn(this.#loggedLsn);
  }

  /** Gives back the values that were logged ahead. */
  logExactly(): void {
    if (this.#state?.logCount) this.rewrite();
  }

  /** Puts the counter on its page, whatever became of that. */
  rewrite(): void {
    if (!this.#state) return;
    this.#log(INVALID_XID, this.#state.lastValue, this.#state.isCalled);
    this.#state.logCount = 0;
  }

  #log(xid: Xid, lastValue: bigint, isCalled: boolean): void {
    const frame = this.file.main.overwrite(0);
    this.#loggedLsn = this.file.apply(sequenceRecord(xid, frame, lastValue, isCalled), [frame]);
  }
}

function successor(value: bigint, { name, increment, min, max, cycle }: SequenceOptions): bigint {
  const next = value + increment;
  const ascending = increment > 0n;
  if (ascending ? next <= max : next >= min) return next;
  if (cycle) return ascending ? min : max;
  const limit = `${ascending ? 'maximum' : 'minimum'} value of sequence "${name}" (${ascending ? max : min})`;
  throw new SqlError('sequence_generator_limit_exceeded', `nextval: reached ${limit}`);
}

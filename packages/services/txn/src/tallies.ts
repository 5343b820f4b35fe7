import { SlruCounters, TxnCounters, zeroCounters } from '@quintet/rpc';

/** What txn counts. It outlasts the caches, which are dropped at the first doubt. */
export class Tallies {
  readonly counters = zeroCounters(TxnCounters);
  readonly commitLog = zeroCounters(SlruCounters);
  readonly multiXactOffsets = zeroCounters(SlruCounters);
  readonly multiXactMembers = zeroCounters(SlruCounters);
}

/** The engine's visibility rules, in words. "Had" looks back from the instant of the snapshot. */
import type { SnapshotPortrait, TuplePortrait, VisibilityRules } from '../../src/protocol.ts';

type Rule = NonNullable<VisibilityRules[keyof VisibilityRules]>;

/** `deed` is what the transaction did, and `who` its id. */
const WORDS: Readonly<Record<Rule, (deed: string, who: string) => string>> = {
  frozen: () => 'frozen: older than every snapshot',
  committed: (deed, who) => `${deed} by ${who}, which had committed`,
  aborted: (deed, who) => `${deed} by ${who}, which aborted`,
  running: (deed, who) => `${deed} by ${who}, on the snapshot's running list`,
  future: (deed, who) => `${deed} by ${who}, which had not ended`,
  'own earlier': (deed) => `${deed} by itself, in an earlier command`,
  'own later': (deed) => `${deed} by itself, in this command or later`,
  none: () => 'never deleted',
  locker: (_, who) => `only locked by ${who}`,
};

/** The rule for `xmin`, and that for `xmax` if it was asked. The last one settles it. */
export function ruleWords({ xmin, xmax, flags, rules: { inserter, deleter } }: TuplePortrait): string[] {
  const deleterId = flags.includes('XMAX_IS_MULTI') ? `a member of multixact ${xmax}` : String(xmax);
  return [WORDS[inserter]('inserted', String(xmin)), ...(deleter ? [WORDS[deleter]('deleted', deleterId)] : [])];
}

const SOURCES = {
  statement: 'its running statement has the snapshot',
  transaction: 'its transaction keeps the snapshot',
  next: 'its next statement would take the snapshot',
};

export function snapshotWords({ source, xmin, xmax, running, ownXid }: SnapshotPortrait): string {
  const others = running.filter((xid) => xid !== ownXid);
  return `${SOURCES[source]} \`${xmin}:${xmax}:${others.join()}\`${ownXid ? `, and it is transaction \`${ownXid}\`` : ''}`;
}

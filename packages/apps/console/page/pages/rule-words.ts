/** The engine's visibility rules, in words. "Had" looks back from the instant of the snapshot. */
import type { SnapshotPortrait, TuplePortrait, VisibilityRules } from '../../src/protocol.ts';

type Rule = Exclude<VisibilityRules[keyof VisibilityRules], 'none' | undefined>;

/** `deed` is what the transaction did, and `who` its id, or the viewer's name if it is the viewer's own. */
const WORDS: Readonly<Record<Rule, (deed: string, who: string) => string>> = {
  frozen: () => 'frozen: older than every snapshot',
  committed: (deed, who) => `${deed} by ${who}, which had committed`,
  aborted: (deed, who) => `${deed} by ${who}, which aborted`,
  running: (deed, who) => `${deed} by ${who}, on the snapshot's running list`,
  future: (deed, who) => `${deed} by ${who}, which had not ended`,
  'own earlier': (deed, who) => `${deed} by ${who} itself, in an earlier command`,
  'own later': (deed, who) => `${deed} by ${who} itself, in this command or later`,
  locker: (_, who) => `only locked by ${who}`,
};

/** The rule for `xmin`, and that for `xmax` if it was asked and there is one. The last settles it. */
export function ruleWords(
  { xmin, xmax, flags, rules: { inserter, deleter } }: TuplePortrait,
  viewer: string,
): string[] {
  const say = (rule: Rule, deed: string, id: string): string => WORDS[rule](deed, rule.startsWith('own') ? viewer : id);
  const insertion = say(inserter, 'inserted', String(xmin));
  if (!deleter || deleter === 'none') return [insertion];
  return [
    insertion,
    say(deleter, 'deleted', flags.includes('XMAX_IS_MULTI') ? `a member of multixact ${xmax}` : String(xmax)),
  ];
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

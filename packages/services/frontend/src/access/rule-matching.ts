/** Finds the rule that applies to a client. */
import type { AccessRule, Login, RuleWord } from '@quintet/commands';
import type { Origin } from '@quintet/runtime';
import { answersTo, isInNetwork } from './networks.ts';

/** A client that has said who it is, and has yet to prove it. */
export interface Applicant extends Origin {
  readonly user: string;
  readonly database: string;
  /** A physical connection reads the log and the files of the whole cluster, and belongs to no database. */
  readonly replication?: 'physical' | 'logical' | undefined;
}

function fitsTransport({ type }: AccessRule, { tls }: Applicant): boolean {
  return type === 'host' || type === 'hostnogssenc' || type === (tls ? 'hostssl' : 'hostnossl');
}

function fitsDatabase({ text, isQuoted }: RuleWord, applicant: Applicant, login: Login | undefined): boolean {
  const { database, user, replication } = applicant;
  const keyword = isQuoted ? undefined : text;
  if (replication === 'physical' || keyword === 'replication')
    return replication === 'physical' && keyword === 'replication';
  if (keyword === 'sameuser') return database === user;
  if (keyword === 'samerole' || keyword === 'samegroup') return login?.memberships.has(database) ?? false;
  return keyword === 'all' || text === database;
}

/** A superuser is in a group only if it has been granted, so that a rule which rejects the group does not lock it out. */
function fitsUser({ text, isQuoted }: RuleWord, user: string, login: Login | undefined): boolean {
  if (!isQuoted && text.startsWith('+')) return login?.memberships.has(text.slice(1)) ?? false;
  return text === user || (!isQuoted && text === 'all');
}

export async function findRule(
  rules: readonly AccessRule[],
  applicant: Applicant,
  host: string,
  login: Login | undefined,
): Promise<AccessRule | undefined> {
  for (const rule of rules) {
    const { databases, users, address, netmask } = rule;
    if (
      fitsTransport(rule, applicant) &&
      databases.some((word) => fitsDatabase(word, applicant, login)) &&
      users.some((word) => fitsUser(word, applicant.user, login)) &&
      (netmask === undefined ? await answersTo(host, address!) : isInNetwork(host, address!, netmask))
    )
      return rule;
  }
  return undefined;
}

/**
 * Who holds a row, as its header says. A lock is the locker's id in `xmax`, so any number of rows can be locked.
 * When a second transaction joins the first, `xmax` names a multixact of both:
 *
 *     T1: SELECT ... FOR KEY SHARE      xmax = T1, lock only
 *     T2: UPDATE of another column      xmax = multixact {T1 for key share, T2 no key update}
 *                                       and on the new version, xmax = T1, lock only
 */
import type { TransactionManager } from '@quintet/concurrency';
import {
  Infomask,
  Infomask2,
  type Member,
  MemberStatus,
  type Page,
  type Xmax,
  XmaxBits,
  isUpdater,
  tupleInfomask,
  tupleInfomask2,
  tupleXmax,
} from '@quintet/format';
import type { Xid } from '@quintet/runtime';

const NOBODY: readonly Member[] = [];

/** By strength. */
const LOCK_BITS: readonly number[] = [
  XmaxBits.keyShare,
  XmaxBits.keyShare | XmaxBits.exclusive,
  XmaxBits.exclusive,
  XmaxBits.exclusive | XmaxBits.keysUpdated,
];

/** The lock that a member holds. A change holds the weakest one that allows it. */
export function strengthOf(member: Member): MemberStatus {
  if (!isUpdater(member)) return member.status;
  return member.status === MemberStatus.update ? MemberStatus.forUpdate : MemberStatus.forNoKeyUpdate;
}

export function keysUpdated(page: Page, tuple: number): boolean {
  return (tupleInfomask2(page, tuple) & Infomask2.keysUpdated) !== 0;
}

/** All that `xmax` names, whether or not they have ended. May stall. */
export function holdersOf(manager: TransactionManager, page: Page, tuple: number): readonly Member[] {
  const infomask = tupleInfomask(page, tuple);
  if (infomask & Infomask.xmaxInvalid) return NOBODY;
  const xid = tupleXmax(page, tuple);
  if (infomask & Infomask.xmaxIsMulti) return manager.multiXacts.membersOf(xid);
  const keys = keysUpdated(page, tuple);
  if (!(infomask & Infomask.xmaxLockOnly))
    return [{ xid, status: keys ? MemberStatus.update : MemberStatus.noKeyUpdate }];
  if (!(infomask & Infomask.xmaxKeyShareLock))
    return [{ xid, status: keys ? MemberStatus.forUpdate : MemberStatus.forNoKeyUpdate }];
  return [{ xid, status: infomask & Infomask.xmaxExclusiveLock ? MemberStatus.forShare : MemberStatus.forKeyShare }];
}

/** Those that a new `xmax` must keep: who still runs, and an updater that has committed. May stall. */
export function lastingHoldersOf(manager: TransactionManager, page: Page, tuple: number): readonly Member[] {
  const holders = holdersOf(manager, page, tuple);
  if (holders === NOBODY) return NOBODY;
  return holders.filter(
    (holder) => manager.ownerOf(holder.xid) || (isUpdater(holder) && manager.didCommit(holder.xid)),
  );
}

/** The `xmax` that stands for `holders` and `newcomer`. A transaction that is there already keeps the stronger of its locks. */
export function xmaxWith(manager: TransactionManager, holders: readonly Member[], newcomer: Member): Xmax {
  if (holders.length === 0) return xmaxOfOne(newcomer);
  const own = holders.find(({ xid }) => xid === newcomer.xid);
  let joined = newcomer;
  if (own && strengthOf(own) > strengthOf(newcomer)) {
    joined = isUpdater(newcomer) ? { xid: own.xid, status: MemberStatus.update } : own;
  }
  const others = holders.filter((holder) => holder !== own);
  return others.length === 0 ? xmaxOfOne(joined) : xmaxOfSeveral(manager, newcomer.xid, [...others, joined]);
}

/** Those who guard a row's key guard its next version too. `lockers` is not empty. */
export function inheritedXmax(manager: TransactionManager, updater: Xid, lockers: readonly Member[]): Xmax {
  const members = lockers.map(({ xid }) => ({ xid, status: MemberStatus.forKeyShare }));
  return members.length === 1 ? xmaxOfOne(members[0]!) : xmaxOfSeveral(manager, updater, members);
}

function xmaxOfOne(member: Member): Xmax {
  const { xid: id, status } = member;
  if (isUpdater(member)) return { id, bits: status === MemberStatus.update ? XmaxBits.keysUpdated : 0 };
  return { id, bits: XmaxBits.lockOnly | LOCK_BITS[status]! };
}

function xmaxOfSeveral(manager: TransactionManager, creator: Xid, members: readonly Member[]): Xmax {
  const strongest = LOCK_BITS[Math.max(...members.map(strengthOf))]!;
  const bits = XmaxBits.isMulti | strongest | (members.some(isUpdater) ? 0 : XmaxBits.lockOnly);
  return { id: manager.multiXacts.idOf(creator, members), bits };
}
